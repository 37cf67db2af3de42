// A plain bitmap over a range of keys, for work that would otherwise merge with one set many times.
#pragma once

#include "base/memory.h"
#include "tree/set.h"

namespace ist {

class MemberBits {
 public:
  // The set is not empty. It takes bytes_for(set.bounds()), which must not pass
  // kMaxStoredBytes / 8. Parallel.
  explicit MemberBits(const ResidentSet& set);
  static std::uint64_t bytes_for(Run range) { return distance(range.first, range.last) / 8; }

  bool has(Key key) const {
    const std::uint64_t bit = distance(base_, key);
    return bit / 64 < words_.size() && ((words_[bit / 64] >> (bit % 64)) & 1) != 0;
  }
  // How many members of a set are also in this bitmap. The time depends only on the size of that
  // set.
  std::uint64_t count_common(const Set& set) const;

 private:
  Run range_;
  Key base_;  // the key of bit 0
  Buffer<std::uint64_t> words_;
};

}  // namespace ist
