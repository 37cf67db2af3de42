#include "leaf/codec/stream.h"

#include <bit>

#include "leaf/bit_packing.h"
#include "leaf/leaf.h"

namespace ist {
namespace {

// A flag in the first byte, beside the width. It means that a shift and a count of exceptions
// follow.
constexpr Byte kExtended = 0x80;
constexpr std::size_t kMaxShapeBytes = 5;

// Exceptions slow decoding down, so they are used only if they save an eighth of the size. They are
// considered only if half of the values are this many bits narrower than the widest, which is not
// so for evenly spread gaps.
constexpr unsigned kOutlierBits = 6;
constexpr std::size_t kMinValuesForExceptions = 8;

unsigned position_width(std::size_t count) { return width_of(count - 1); }

template <class T>
T greatest_regular(const StreamShape& shape, unsigned width) {
  return static_cast<T>(low_bits(width + shape.shift));
}

template <class T>
void plan_exceptions(const T* values, StreamShape& shape) {
  const unsigned full = shape.width;
  const auto wider_than = [&](unsigned width) {
    return pack_kernels<T>().count_above(values, shape.count, greatest_regular<T>(shape, width));
  };
  if (2 * wider_than(full - std::min(full, kOutlierBits)) > shape.count) return;
  std::size_t least_bits = shape.count * full * 7 / 8;
  for (unsigned width = full; width > 0;) {
    width -= std::min(width, full > 32 ? 3U : 2U);
    const std::size_t exceptions = wider_than(width);
    const std::size_t apart = 32 + exceptions * (position_width(shape.count) + full - width);
    if (apart >= least_bits) break;
    if (apart + shape.count * width < least_bits) {
      least_bits = apart + shape.count * width;
      shape.width = width;
      shape.exceptions = exceptions;
      shape.high_width = full - width;
    }
  }
}

template <class T>
Byte* put_packed(const T* values, std::size_t count, unsigned shift, unsigned width, Byte* out) {
  pack_kernels<T>().pack(values, count, shift, width, out);
  return out + packed_bytes(count, width);
}

Bytes take_packed(ByteReader& reader, std::size_t count, unsigned width) {
  const Bytes rest = reader.rest();
  reader.take(packed_bytes(count, width));
  return rest;
}

}  // namespace

template <class T>
StreamShape plan_stream(const T* values, std::size_t count, T any_bits) {
  StreamShape shape = plan_plain_stream(count, any_bits);
  if (any_bits != 0 && count >= kMinValuesForExceptions) plan_exceptions(values, shape);
  return shape;
}

std::size_t stream_bytes_bound(const StreamShape& shape) {
  return kMaxShapeBytes + packed_bytes(shape.count, shape.width) + 1 +
         packed_bytes(shape.exceptions, width_of(shape.count) + shape.high_width);
}

template <class T>
Byte* put_stream(const StreamShape& shape, const T* values, Byte* out) {
  if (shape.count == 0) return out;
  const bool extended = shape.shift != 0 || shape.exceptions != 0;
  *out++ = static_cast<Byte>(shape.width | (extended ? kExtended : 0));
  if (extended) {
    *out++ = static_cast<Byte>(shape.shift);
    out = put_varint(out, shape.exceptions);
    if (shape.exceptions != 0) *out++ = static_cast<Byte>(shape.high_width);
  }
  out = put_packed(values, shape.count, shape.shift, shape.width, out);
  if (shape.exceptions == 0) return out;

  Scratch<T, kMaxLeafKeys> positions;
  Scratch<T, kMaxLeafKeys> large;
  pack_kernels<T>().select_above(values, shape.count, greatest_regular<T>(shape, shape.width),
                                 positions, large);
  out = put_packed(positions, shape.exceptions, 0, position_width(shape.count), out);
  return put_packed(large, shape.exceptions, shape.shift + shape.width, shape.high_width, out);
}

Stream parse_stream(ByteReader& reader, std::size_t count, std::uint64_t greatest) {
  Stream stream;
  stream.count = count;
  if (count == 0) return stream;
  const Byte first = reader.byte();
  stream.width = first & (kExtended - 1);
  if ((first & kExtended) != 0) {
    stream.shift = reader.byte();
    stream.exceptions = reader.varint();
    if (stream.exceptions != 0) stream.high_width = reader.byte();
    expect_intact(stream.exceptions <= count && (stream.exceptions == 0 || stream.high_width > 0) &&
                      stream.shift < width_of(greatest),
                  "a leaf's exceptions or shift do not fit it");
  }
  expect_intact(stream.shift + stream.width + stream.high_width <= width_of(greatest),
                "a leaf's values are wider than its bounds");
  stream.low = take_packed(reader, count, stream.width);
  if (stream.exceptions != 0) {
    stream.positions = take_packed(reader, stream.exceptions, position_width(count));
    stream.high = take_packed(reader, stream.exceptions, stream.high_width);
  }
  return stream;
}

template <class T>
void unpack_stream(const Stream& stream, T* out) {
  const UnpackKernels<T>& kernels = unpack_kernels<T>();
  kernels.unpack(stream.low, stream.count, stream.width, out);
  if (stream.exceptions == 0) return;

  Scratch<T, kMaxLeafKeys> positions;
  Scratch<T, kMaxLeafKeys> high;
  kernels.unpack(stream.positions, stream.exceptions, position_width(stream.count), positions);
  kernels.unpack(stream.high, stream.exceptions, stream.high_width, high);
  const StreamShape shape = stream;  // a copy, which stores to `out` cannot change
  for (std::size_t i = 0; i < shape.exceptions; ++i) {
    expect_intact(positions[i] < shape.count, "an exception lies outside its leaf");
    out[positions[i]] |= high[i] << shape.width;
  }
}

template StreamShape plan_stream(const std::uint32_t*, std::size_t, std::uint32_t);
template StreamShape plan_stream(const std::uint64_t*, std::size_t, std::uint64_t);
template Byte* put_stream(const StreamShape&, const std::uint32_t*, Byte*);
template Byte* put_stream(const StreamShape&, const std::uint64_t*, Byte*);
template void unpack_stream(const Stream&, std::uint32_t*);
template void unpack_stream(const Stream&, std::uint64_t*);

}  // namespace ist
