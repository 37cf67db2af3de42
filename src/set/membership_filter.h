// A bitmap in front of a set, so that one bit answers for most keys, in whatever order they come.
#pragma once

#include <cstdint>

#include "base/memory.h"
#include "tree/search.h"

namespace ist::pg {

// It has a bit for each integer in the set's range if the set is dense enough. Otherwise it has one
// for each hash value, and a key whose bit is set is then looked up in the set.
class MembershipFilter {
 public:
  static bool suits(std::uint64_t members);

  explicit MembershipFilter(const Set& set);

  bool has(Key key) const {
    if (distance(first_, key) > span_) return false;
    const std::uint64_t bit = bit_of(key);
    const bool marked = ((words_[bit / 64] >> (bit % 64)) & 1) != 0;
    return exact_ ? marked : marked && contains(set_, key);
  }

 private:
  std::uint64_t bit_of(Key key) const {
    constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
    const std::uint64_t offset = distance(first_, key);
    return exact_ ? offset : ((offset ^ (offset >> 32)) * kGoldenRatio) >> hash_shift_;
  }

  Set set_;
  Key first_;
  std::uint64_t span_;
  bool exact_ = false;
  int hash_shift_ = 0;
  Vector<std::uint64_t> words_;
};

}  // namespace ist::pg
