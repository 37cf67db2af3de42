// How long a list of members may be that an index is searched for. The planner and the set scan
// must agree on it.
#pragma once

#include <algorithm>
#include <cstdint>

namespace ist::pg {

// The most members that are worth a search each, where the alternative is to test so many entries.
inline std::uint64_t most_listed_members(double entries) {
  // Listing a member and descending a tree for it takes about as long as testing this many entries.
  constexpr double kEntriesPerMember = 20;
  constexpr double kAlwaysSearched = 1000;
  constexpr double kLongestList = 1 << 21;
  return static_cast<std::uint64_t>(
      std::clamp(entries / kEntriesPerMember, kAlwaysSearched, kLongestList));
}

}  // namespace ist::pg
