// The hashing loop of a split.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/key.h"

namespace ist {

inline constexpr int kPositionBits = 53;

// Positions, times 2^53.
struct Arm {
  std::uint64_t first;
  std::uint64_t width;
  std::uint64_t seed;
};

// Copies the keys whose positions lie in the arm, and returns how many. `out` has room for all.
std::size_t keep_within(Arm arm, std::span<const Key> keys, Key* out);

}  // namespace ist
