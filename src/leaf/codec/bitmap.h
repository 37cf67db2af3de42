// Views of bitmaps: StoredBits reads a leaf's words, and Bitmap changes those of a result.
#pragma once

#include <cstdint>

#include "leaf/entries.h"
#include "leaf/kernels/low_kernels.h"

namespace ist {

// The index, among a block's words, of the word that starts at `start`. Negative if that word lies
// before the block.
template <class T>
std::ptrdiff_t word_in_block(T start, T block) {
  return static_cast<std::ptrdiff_t>(start / 64) - static_cast<std::ptrdiff_t>(block / 64);
}

// Bit i of the words stands for the offset start + i, and start is a multiple of 64.
template <class T>
struct StoredBits {
  const Byte* words;
  T start;

  bool has(T offset) const {
    return ((load<std::uint64_t>(words, (offset - start) / 64) >> (offset % 64)) & 1) != 0;
  }
  // count() counts the members from first to last, and count_common() those that `other` has too.
  std::size_t count(T first, T last) const { return count_common(*this, first, last); }
  std::size_t count_common(StoredBits other, T first, T last) const;
};

// apply() changes only the bits that its argument covers, and those must lie inside the words.
template <class T>
struct Bitmap {
  std::uint64_t* words;
  T start;

  // The operator is not kAnd.
  void apply(BitOp op, Entries<T> entries) const;
  void apply(BitOp op, T block, Lows lows) const {
    low_kernels().apply(op, lows, word_in_block(start, block), words);
  }

  // Applies the source's bits from first to last.
  void apply(BitOp op, StoredBits<T> source, T first, T last) const;

  // Clears the bits from first to last that lie in none of the runs. No run reaches past `last`, or
  // starts before `first`.
  void keep_only(Entries<T> runs, T first, T last) const;

  bool has_all(T first, T last) const;
};

// Room in which runs become bits.
template <class T>
class RunBits {
 public:
  // The runs lie from first to last, which are less than kBlockKeys apart. Only the bits in that
  // range have a meaning.
  StoredBits<T> of(Entries<T> runs, T first, T last);

 private:
  std::uint64_t words_[kMaxLeafWords + 1];
};

}  // namespace ist
