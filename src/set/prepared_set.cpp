#include "set/prepared_set.h"

#include <bit>

#include "base/assert.h"
#include "set/members.h"

namespace ist {

PreparedSet::PreparedSet(const Set& set, Form form) : set_(set.owned()), bounds_(set_.bounds()) {
  IST_ASSERT((form == Form::kExact ? MemberBits::bytes_for(bounds_)
                                   : set_.cardinality() * kHashedBytesPerMember) <= kMostBytes);
  if (form == Form::kExact) {
    exact_.emplace(set_);
    return;
  }
  const std::uint64_t bits = std::bit_ceil(set_.cardinality() * kHashedBytesPerMember * 8);
  hash_shift_ = std::countl_zero(bits) + 1;
  hashed_.resize(bits / 64 + 1);
  KeyReader reader(set_);
  for (auto keys = reader.next(); !keys.empty(); keys = reader.next()) {
    for (const Key key : keys) {
      const std::uint64_t bit = hash_of(key);
      hashed_[bit / 64] |= std::uint64_t{1} << (bit % 64);
    }
  }
}

}  // namespace ist
