// Which way of merging a run leaf with another leaf costs least, going by their headers.
#pragma once

#include <algorithm>

#include "leaf/leaf.h"

namespace ist {

// Whether the runs should become bits to meet the array. Runs that cover most keys do so quickly,
// which is worth it for a sparser array too. `in_result` says that they do not just filter it, and
// `were_bits_before` that the runs before them became bits.
inline bool suits_bits(const Leaf& runs, const Leaf& array, bool in_result, bool were_bits_before) {
  const std::uint64_t gap = array.span() / array.members;
  if (gap < 32) return true;
  if (runs.members <= runs.span() / 4 * 3) return false;
  const std::uint64_t keys = runs.span() / gap;
  if (!in_result) return gap < 64 && keys > 2 * std::uint64_t{runs.entries};
  // A result that changes back and forth between bits and runs costs more than either.
  return runs.span() / (were_bits_before ? 112 : 80) < keys + runs.entries;
}

// Whether, in a union with a bitmap, the runs should stay runs while each key that they lack is
// looked up. `before` is how many keys of the bitmap's range lie before the first run.
inline bool suits_filling_holes(const Leaf& runs, std::uint64_t before) {
  constexpr std::uint64_t kMostBefore = 64;
  const std::uint64_t between = runs.span() - (runs.members - 1);
  return before <= kMostBefore && between <= std::min(runs.span() / 64, kMaxLeafKeys - kMostBefore);
}

}  // namespace ist
