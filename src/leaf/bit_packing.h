// Values of `width` bits, laid end to end from the lowest bit of the first byte.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "base/assert.h"
#include "base/bytes.h"

namespace ist {

constexpr std::size_t packed_bytes(std::size_t count, unsigned width) {
  return (count * width + 7) / 8;
}

constexpr std::uint64_t low_bits(unsigned width) {
  return width >= 64 ? ~std::uint64_t{0} : (std::uint64_t{1} << width) - 1;
}

// Fewer than eight bytes as one number. The loads overlap, so that no loop depends on the size.
inline std::uint64_t load_short(Bytes in) {
  if (in.empty()) return 0;
  const std::size_t last = in.size() - 1;
  if (last < 3) return in[0] | in[last / 2] << (last / 2 * 8) | in[last] << (last * 8);
  return load<std::uint32_t>(in.data()) | std::uint64_t{load<std::uint32_t>(in.data() + last - 3)}
                                              << ((last - 3) * 8);
}

// The value lies inside `in`, and nothing outside it is read.
inline std::uint64_t packed_value(Bytes in, std::size_t index, unsigned width) {
  IST_ASSERT(width <= 64 && packed_bytes(index + 1, width) <= in.size());
  const std::size_t at = index * width / 8;
  const unsigned skip = index * width % 8;
  std::uint64_t word = 0;
  if (in.size() >= 8) [[likely]] {
    const std::size_t start = std::min(at, in.size() - 8);
    word = load<std::uint64_t>(in.data() + start) >> ((at - start) * 8);
  } else {
    word = load_short(in) >> (at * 8);
  }
  word >>= skip;
  if (skip + width > 64) word |= std::uint64_t{in[at + 8]} << (64 - skip);
  return word & low_bits(width);
}

}  // namespace ist
