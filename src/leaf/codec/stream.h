// A stream: the gaps or the lengths of a leaf, bit-packed at one width. Trailing zero bits that all
// values share are dropped, and the high bits of rare large values are kept apart, as exceptions.
#pragma once

#include <bit>
#include <cstddef>

#include "base/bytes.h"
#include "leaf/kernels/kernels.h"

namespace ist {

struct StreamShape {
  std::size_t count = 0;
  unsigned shift = 0;
  unsigned width = 0;
  std::size_t exceptions = 0;
  unsigned high_width = 0;
};

struct Stream : StreamShape {
  // Each span extends to the end of the leaf, so that vector loads can read past the values.
  Bytes low;
  Bytes positions;
  Bytes high;
};

// `any_bits` is the bitwise or of the values.
template <class T>
StreamShape plan_stream(const T* values, std::size_t count, T any_bits);

// The same with no exceptions, which is faster to write and to read.
inline StreamShape plan_plain_stream(std::size_t count, std::uint64_t any_bits) {
  StreamShape shape{.count = count};
  if (any_bits == 0) return shape;
  shape.shift = std::countr_zero(any_bits);
  if (shape.shift * count <= 16) shape.shift = 0;  // it would not pay for its two bytes
  shape.width = width_of(any_bits) - shape.shift;
  return shape;
}

// An upper bound on the size of the stream. put_stream() may overwrite kVectorBytes beyond it.
std::size_t stream_bytes_bound(const StreamShape& shape);

template <class T>
Byte* put_stream(const StreamShape& shape, const T* values, Byte* out);

// Parses a stream of values that are at most `greatest`, and moves the reader past it. An empty
// stream takes no bytes.
Stream parse_stream(ByteReader& reader, std::size_t count, std::uint64_t greatest);

// Gives each value >> shift. T holds `greatest`.
template <class T>
void unpack_stream(const Stream& stream, T* out);

}  // namespace ist
