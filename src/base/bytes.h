// Little-endian fields at any alignment, and varints.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>

#include "base/error.h"
#include "base/key.h"

namespace ist {

using Byte = std::uint8_t;
using Bytes = std::span<const Byte>;

template <class T>
T load(const Byte* array, std::size_t index = 0) {
  T value;
  std::memcpy(&value, array + index * sizeof(T), sizeof(T));
  return value;
}

template <class T>
void store(Byte* array, std::size_t index, T value) {
  std::memcpy(array + index * sizeof(T), &value, sizeof(T));
}

// std::bit_width with one return type on every compiler.
constexpr unsigned width_of(std::uint64_t value) {
  return static_cast<unsigned>(std::bit_width(value));
}

inline constexpr std::size_t kMaxVarintBytes = 10;

// Seven bits a byte, lowest first; the top bit says that more follow. Returns the end.
inline Byte* put_varint(Byte* out, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7) *out++ = static_cast<Byte>(value | 0x80);
  *out++ = static_cast<Byte>(value);
  return out;
}

constexpr std::uint64_t zigzag(Key key) {
  return (static_cast<std::uint64_t>(key) << 1) ^ static_cast<std::uint64_t>(key >> 63);
}

constexpr Key unzigzag(std::uint64_t code) { return static_cast<Key>((code >> 1) ^ -(code & 1)); }

// Reads fields from bytes that may be damaged, and never past their end.
class ByteReader {
 public:
  explicit ByteReader(Bytes bytes) : at_(bytes.data()), end_(bytes.data() + bytes.size()) {}

  std::size_t left() const { return static_cast<std::size_t>(end_ - at_); }
  Bytes rest() const { return {at_, end_}; }

  const Byte* take(std::size_t count) {
    expect_intact(count <= left(), "it ends too early");
    at_ += count;
    return at_ - count;
  }

  Byte byte() { return *take(1); }

  std::uint64_t varint() {
    std::uint64_t value = 0;
    unsigned shift = 0;
    // Most numbers end within these bytes, which need no check for an overflow.
#pragma GCC unroll 4
    for (; shift < 28; shift += 7) {
      const Byte next = byte();
      value |= std::uint64_t{next & 0x7FU} << shift;
      if (next < 0x80) return value;
    }
    for (;; shift += 7) {
      const Byte next = byte();
      expect_intact(shift < 63 || next <= 1, "a number has more than 64 bits");
      value |= std::uint64_t{next & 0x7FU} << shift;
      if (next < 0x80) return value;
    }
  }

 private:
  const Byte* at_;
  const Byte* end_;
};

}  // namespace ist
