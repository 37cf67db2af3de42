// A subset that each member enters or stays out of by its own hash.
#pragma once

#include <cstdint>

#include "tree/set.h"

namespace ist {

// Each member is hashed, also those of a run.
inline constexpr std::uint64_t kMostSplitMembers = std::uint64_t{1} << 32;

// The members whose position is at least `low` and below `high`. A position is the top 53 bits of
// the XXH64 of the member's bytes, over 2^53. Clients compute it too, so it can never change.
// Throws Error(kBadArgument) unless 0 <= low <= high <= 1, and Error(kLimit). Parallel.
Set split(const Set& set, double low, double high, std::uint64_t seed);

}  // namespace ist
