#include "set/membership_filter.h"

#include <algorithm>
#include <bit>

#include "base/error.h"
#include "set/members.h"

namespace ist::pg {
namespace {

constexpr std::uint64_t kMaxBits = std::uint64_t{1} << 27;
constexpr std::uint64_t kHashedBitsPerMember = 16;
constexpr std::uint64_t kMaxExactBitsPerMember = 128;

}  // namespace

bool MembershipFilter::suits(std::uint64_t members) {
  return members != 0 && members <= kMaxBits / kHashedBitsPerMember;
}

MembershipFilter::MembershipFilter(const Set& set)
    : set_(set), first_(set.bounds().first), span_(distance(first_, set.bounds().last)) {
  const std::uint64_t members = set.cardinality();
  exact_ = span_ < std::min(kMaxBits, members * kMaxExactBitsPerMember);
  const std::uint64_t bits = exact_ ? span_ + 1 : std::bit_ceil(members * kHashedBitsPerMember);
  hash_shift_ = std::countl_zero(bits) + 1;
  words_.resize(bits / 64 + 1);
  KeyReader reader(set);
  for (auto keys = reader.next(); !keys.empty(); keys = reader.next()) {
    for (const Key key : keys) {
      expect_intact(distance(first_, key) <= span_, "a member lies outside its bounds");
      const std::uint64_t bit = bit_of(key);
      words_[bit / 64] |= std::uint64_t{1} << (bit % 64);
    }
  }
}

}  // namespace ist::pg
