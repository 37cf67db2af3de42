// What the reader and the writer know of RoaringFormatSpec. A container holds the values that share
// all but their low 16 bits; a bitmap, those that share all but their low 32.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ist::format::roaring {

inline constexpr std::uint32_t kCookieWithoutRuns = 12346;
inline constexpr std::uint32_t kCookieWithRuns = 12347;

inline constexpr std::uint32_t kContainerValues = 1 << 16;
inline constexpr std::size_t kBitsetWords = kContainerValues / 64;
inline constexpr std::size_t kBitsetBytes = kContainerValues / 8;
inline constexpr std::uint32_t kMaxArrayValues = 4096;

// Where the parts of a bitmap's header lie, from its cookie.
struct Header {
  std::uint32_t containers = 0;
  bool has_runs = false;

  static constexpr std::size_t kRunFlags = 4;
  std::size_t descriptions() const { return has_runs ? kRunFlags + (containers + 7) / 8 : 8; }
  bool has_offsets() const { return !has_runs || containers >= 4; }
  std::size_t offsets() const { return descriptions() + std::size_t{4} * containers; }
  std::size_t size() const { return offsets() + (has_offsets() ? std::size_t{4} * containers : 0); }
};

}  // namespace ist::format::roaring
