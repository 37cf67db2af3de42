// The vector kernels, as tables of functions for the instruction set in use.
//
// They work on offsets from a base key, of type T: 32 bits wide where the keys of an operation span
// less than 2^32, else 64. They read and write whole vectors, so every array of T needs kSlack<T>
// spare elements behind it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "base/bytes.h"

namespace ist {

inline constexpr std::size_t kVectorBytes = 64;

template <class T>
inline constexpr std::size_t kSlack = 5 * kVectorBytes / sizeof(T);

// Uninitialised room for N offsets and their slack.
template <class T, std::size_t N>
using Scratch = T[N + kSlack<T>];

// Writes the sentinels that must follow each input of ListKernels::merge.
template <class T>
void put_sentinels(T* end) {
  std::fill_n(end, kSlack<T>, std::numeric_limits<T>::max());
}

template <class T>
struct Differences {
  T any_bits;  // their bitwise or
  T sum;
  std::size_t ones;  // how many equal 1
};

// Where a key stands in a list.
struct Position {
  std::size_t rank;  // members that are not above it
  bool found;
};

template <class T>
struct PackKernels {
  // Writes the low `width` bits of each value >> shift. May write kVectorBytes past them.
  void (*pack)(const T* values, std::size_t count, unsigned shift, unsigned width, Byte* out);

  // out[i] = a[i] - b[i]
  Differences<T> (*subtract)(const T* a, const T* b, std::size_t count, T* out);
  std::size_t (*count_above)(const T* values, std::size_t count, T limit);
  std::size_t (*select_above)(const T* values, std::size_t count, T limit, T* indexes, T* out);
};

template <class T>
struct UnpackKernels {
  // Reads nothing outside `in`, which holds at least the packed values.
  void (*unpack)(Bytes in, std::size_t count, unsigned width, T* out);
  // Turns gaps into start + their running sum << shift. False if that sum does not ascend strictly.
  bool (*sum_gaps)(T* values, std::size_t count, unsigned shift, T start);
  // unpack and sum_gaps in one pass.
  bool (*sum_packed_gaps)(Bytes in, std::size_t count, unsigned width, unsigned shift, T start,
                          T* out);
  // Turns the length of each run (shifted left by `shift`) into its last member. False if a run
  // touches the next one; to check the final run too, `firsts` has count + 1 elements.
  bool (*add_lengths)(const T* firsts, T* values, std::size_t count, unsigned shift, T* total);
  // unpack and add_lengths in one pass.
  bool (*add_packed_lengths)(Bytes in, std::size_t count, unsigned width, unsigned shift,
                             const T* firsts, T* lasts, T* total);
  // Finds the target among the running sums of at most 64 packed gaps.
  Position (*find_in_gaps)(Bytes in, std::size_t count, unsigned width, T target);
};

enum class Copies : std::uint8_t { kAny, kTwo, kOne };

template <class T>
struct ListKernels {
  // Merges ascending arrays, and keeps repeats. Each is followed by sentinels, or by elements that
  // are no less than any of both.
  void (*merge)(const T* a, std::size_t a_count, const T* b, std::size_t b_count, T* out);
  // Of a merged array, keeps each value that has that many copies. Overwrites the element before
  // the array and the one after it.
  std::size_t (*keep)(Copies copies, T* merged, std::size_t count, T* out);
  // Keeps the keys that lie in a longer list of runs, or of keys if `lasts` is `firsts`. It must be
  // followed by greater elements, or by sentinels that no key outside it equals.
  std::size_t (*filter)(const T* keys, std::size_t count, const T* firsts, const T* lasts,
                        std::size_t list_count, T* out);
  // How many of the ascending values are <= limit. Greater ones or sentinels follow them.
  std::size_t (*count_up_to)(const T* values, std::size_t count, T limit);
  // Joins runs that overlap or touch. The firsts and the lasts both ascend.
  std::size_t (*coalesce)(const T* firsts, const T* lasts, std::size_t count, T* out_firsts,
                          T* out_lasts);
  // Keeps the runs with first <= last.
  std::size_t (*drop_empty)(const T* firsts, const T* lasts, std::size_t count, T* out_firsts,
                            T* out_lasts);
  // Lists the members of short runs, and returns their number.
  std::size_t (*expand)(const T* firsts, const T* lasts, std::size_t count, T* out);
  // Where the gap before each run ends, and where the gap after it starts. May work in place.
  void (*bound_gaps)(const T* firsts, const T* lasts, std::size_t count, T* ends, T* starts);
};

// Which members of its operands an operator keeps.
constexpr bool keeps_common(SetOp op) { return op == SetOp::kUnion || op == SetOp::kIntersect; }
constexpr bool keeps_left_only(SetOp op) { return op != SetOp::kIntersect; }
constexpr bool keeps_right_only(SetOp op) { return op == SetOp::kUnion || op == SetOp::kXor; }

enum class BitOp : std::uint8_t { kOr, kAnd, kAndNot, kXor };

inline constexpr std::size_t kMostExtractedRuns = 3072;

// Bit i of the words stands for the offset base + i.
template <class T>
struct BitmapKernels {
  void (*apply_words)(BitOp op, const Byte* words, std::size_t count, std::uint64_t* target);
  // The operator is not kAnd.
  void (*apply_keys)(BitOp op, const T* keys, std::size_t count, T base, std::uint64_t* target);
  // Clears the bits between ascending runs, which must not overlap.
  void (*clear_holes)(const T* firsts, const T* lasts, std::size_t count, T base,
                      std::uint64_t* target);
  std::size_t (*count_members)(const Byte* words, std::size_t count);
  // The bits that both have.
  std::size_t (*count_common)(const Byte* a, const Byte* b, std::size_t count);
  // May stop once it has found `enough`.
  std::size_t (*count_runs)(std::span<const std::uint64_t> words, std::size_t enough);
  // Keeps the keys whose bit is `wanted`. All of them lie inside the words.
  std::size_t (*filter_keys)(const T* keys, std::size_t count, const Byte* words, T base,
                             bool wanted, T* out);
  std::size_t (*extract_keys)(const Byte* words, std::size_t count, T base, T* out);
  // There is at least one word, and they hold at most kMostExtractedRuns.
  std::size_t (*extract_runs)(const Byte* words, std::size_t count, T base, T* firsts, T* lasts);
};

template <class T>
const PackKernels<T>& pack_kernels();
template <class T>
const UnpackKernels<T>& unpack_kernels();
template <class T>
const ListKernels<T>& list_kernels();
template <class T>
const BitmapKernels<T>& bitmap_kernels();

}  // namespace ist
