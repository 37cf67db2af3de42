#include "set/repeated_searches.h"

#include <algorithm>

namespace ist {
namespace {

// Preparing this many members costs as much as one search.
constexpr std::uint64_t kMembersPerSearch = 8;
constexpr std::uint64_t kMostExactBytesPerMember = 16;
constexpr std::uint64_t kMostMembers = PreparedSet::kMostBytes / PreparedSet::kHashedBytesPerMember;

}  // namespace

void RepeatedSearches::prepare_if_due(const Set& set) {
  const std::uint64_t members = set.cardinality();
  if (members == 0 || members > kMostMembers || searches_ < members / kMembersPerSearch) return;
  const bool is_dense = MemberBits::bytes_for(set.bounds()) <
                        std::min(PreparedSet::kMostBytes, members * kMostExactBytesPerMember);
  prepared_.emplace(set, is_dense ? PreparedSet::Form::kExact : PreparedSet::Form::kHashed);
}

}  // namespace ist
