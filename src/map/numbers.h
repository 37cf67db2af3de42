// A list of numbers in a leaf: a base, and a stream of their distances from it. The few numbers
// that lie far above or below the rest are the stream's exceptions (docs/stored-format.md).
#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "base/assert.h"
#include "leaf/bit_packing.h"
#include "leaf/codec/stream.h"
#include "leaf/leaf.h"
#include "map/map.h"

namespace ist {

// A limit of the format: the entries of a leaf, and so the numbers of a list.
inline constexpr std::size_t kMaxMapEntries = 4 * kMaxLeafKeys;

// The smallest shape with exceptions whose width is about the one guessed, for offsets that fit
// `plain`. They have slack. Nothing if over a quarter of them would be exceptions.
template <class T>
std::optional<StreamShape> smallest_shape_near(const T* offsets, const StreamShape& plain,
                                               unsigned guess);

// Exceptions slow a leaf down, so they must save an eighth of it.
bool are_exceptions_worthwhile(const StreamShape& shape, const StreamShape& plain);

// Numbers on their way into a leaf: first their size, then the bytes.
class PackedNumbers {
 public:
  explicit PackedNumbers(std::span<const Value> numbers);

  // The bits of a number that is no exception.
  unsigned width() const { return shape_.width; }
  std::size_t bits() const;
  std::size_t bytes_bound() const { return kMaxVarintBytes + stream_bytes_bound(shape_); }
  // May scribble on kVectorBytes more. No numbers take no bytes.
  Byte* write(Byte* out) const;

 private:
  void measure_from(Value base, std::span<const Value> numbers);
  StreamShape smallest_shape() const;
  void set_outliers_apart(std::span<const Value> numbers, Value median, bool only_above);

  Value base_ = 0;
  StreamShape shape_;
  Scratch<std::uint64_t, kMaxMapEntries> offsets_;
};

class StoredNumbers {
 public:
  StoredNumbers() = default;
  // Reads past the list. Throws Error(kDamaged).
  StoredNumbers(ByteReader& reader, std::size_t count);

  std::size_t count() const { return stream_.count; }
  Value base() const { return base_; }
  const Stream& stream() const { return stream_; }
  // Whether there are numbers, and each is the base plus a 32-bit offset, with no wrap.
  bool is_narrow() const {
    return count() > 0 && stream_.shift + stream_.width + stream_.high_width <= 32 &&
           stream_.shift < 32 && distance(base_, kMaxKey) > low_bits(32);
  }
  // Whether operator[] costs O(1).
  bool is_regular() const { return stream_.exceptions == 0; }
  Value operator[](std::size_t index) const {
    IST_ASSERT(index < count());
    std::uint64_t offset = packed_value(stream_.low, index, stream_.width);
    if (!is_regular()) offset |= high_bits(index) << stream_.width;
    return advance(base_, offset << stream_.shift);
  }
  // `out` has slack.
  void decode(Value* out) const;
  __int128 sum() const;
  // Checks that the exceptions ascend, which operator[] relies on and decode() does not check.
  void check() const;

 private:
  std::uint64_t exception_position(std::size_t exception) const;
  std::uint64_t high_bits(std::size_t index) const;

  Value base_ = 0;
  Stream stream_;
};

}  // namespace ist
