// A set with a bitmap in front of it, for a set that one call in a query meets again and again.
// RepeatedSearches and RepeatedCounts decide when that pays.
#pragma once

#include <optional>

#include "base/memory.h"
#include "set/member_bits.h"
#include "tree/search.h"

namespace ist {

class PreparedSet {
 public:
  enum class Form : std::uint8_t {
    kExact,   // a bit for each key within the set's bounds
    kHashed,  // a bit for each hash value; a key whose bit is set is then looked up in the tree
  };

  // The caller keeps either bitmap within this size.
  static constexpr std::uint64_t kMostBytes = 16 << 20;
  static constexpr std::uint64_t kHashedBytesPerMember = 2;

  // The set is not empty.
  PreparedSet(const Set& set, Form form);

  const OwnedSet& set() const { return set_; }

  bool has(Key key) const {
    if (exact_) return exact_->has(key);
    if (key < bounds_.first || key > bounds_.last) return false;
    const std::uint64_t bit = hash_of(key);
    return ((hashed_[bit / 64] >> (bit % 64)) & 1) != 0 && contains(set_, key);
  }

  // The form must be kExact. The time depends only on the size of the other set.
  std::uint64_t count_common(const Set& other) const { return exact_->count_common(other); }

 private:
  std::uint64_t hash_of(Key key) const {
    constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
    const std::uint64_t offset = distance(bounds_.first, key);
    return ((offset ^ (offset >> 32)) * kGoldenRatio) >> hash_shift_;
  }

  OwnedSet set_;
  Run bounds_;
  std::optional<MemberBits> exact_;
  Vector<std::uint64_t> hashed_;
  int hash_shift_ = 0;
};

}  // namespace ist
