// The vector kernels on the lows of one block, as tables of functions for the instruction set in
// use. Every output needs kSlack<Low> spare elements behind it.
#pragma once

#include "leaf/block.h"
#include "leaf/kernels/kernels.h"
#include "leaf/leaf.h"

namespace ist {

// Each operand has at most kMaxArrayKeys lows.
struct LowMergeKernels {
  std::size_t (*combine)(SetOp op, Lows a, Lows b, Low* out);
  std::size_t (*count_common)(Lows a, Lows b);
};

struct StoredLows {
  std::size_t descents;  // lows that are not above the one before them
  bool fit;              // whether all have 15 bits
};

// Each takes at most kMaxArrayKeys lows. Bit 0 of the words stands for the low 64 * first_word, and
// every low has its bit there.
struct LowKernels {
  // Reads nothing past the stored lows.
  StoredLows (*read_stored)(const Byte* stored, std::size_t count, Low* out);
  // Copies the lows, and counts those that are one above the low before them.
  std::size_t (*copy_counting_neighbours)(Lows lows, Low* out);

  void (*from_32)(const std::uint32_t* offsets, std::size_t count, Low* out);
  void (*from_64)(const std::uint64_t* offsets, std::size_t count, Low* out);
  void (*to_32)(Lows lows, std::uint32_t block, std::uint32_t* out);
  void (*to_64)(Lows lows, std::uint64_t block, std::uint64_t* out);

  // The operator is not kAnd.
  void (*apply)(BitOp op, Lows lows, std::ptrdiff_t first_word, std::uint64_t* words);
  // Keeps the lows whose bit is `wanted`.
  std::size_t (*filter)(Lows lows, const Byte* words, std::ptrdiff_t first_word, bool wanted,
                        Low* out);
  std::size_t (*count_set)(Lows lows, const Byte* words, std::ptrdiff_t first_word);
  // The words have `members` bits set, and lie in one block.
  void (*extract)(std::span<const std::uint64_t> words, std::size_t first_word, std::size_t members,
                  Low* out);
};

const LowMergeKernels& low_merge_kernels();
const LowKernels& low_kernels();

// The lows of offsets that lie in one block.
template <class T>
Lows to_lows(const T* offsets, std::size_t count, Low* out) {
  if constexpr (sizeof(T) == 4) {
    low_kernels().from_32(offsets, count, out);
  } else {
    low_kernels().from_64(offsets, count, out);
  }
  return {out, count};
}

template <class T>
void to_offsets(Lows lows, T block, T* out) {
  if constexpr (sizeof(T) == 4) {
    low_kernels().to_32(lows, block, out);
  } else {
    low_kernels().to_64(lows, block, out);
  }
}

}  // namespace ist
