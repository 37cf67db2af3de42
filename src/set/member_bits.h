// A plain bitmap over a range of keys, for work that would otherwise merge with one set many times.
#pragma once

#include <span>

#include "base/memory.h"
#include "leaf/kernels/kernels.h"
#include "tree/set.h"

namespace ist {

class MemberBits {
 public:
  // An empty bitmap. It takes bytes_for(range), which must not pass kMaxStoredBytes / 8.
  explicit MemberBits(Run range);
  static std::uint64_t bytes_for(Run range) { return distance(range.first, range.last) / 8; }

  // Adds (kOr) or flips (kXor) the members of sets that lie in the range. Parallel.
  void apply(BitOp op, std::span<const OwnedSet> sets);

  bool has(Key key) const {
    const std::uint64_t bit = distance(base_, key);
    return bit / 64 < words_.size() && ((words_[bit / 64] >> (bit % 64)) & 1) != 0;
  }
  // How many members of a set are also in this bitmap. The time depends only on the size of that
  // set.
  std::uint64_t count_common(const Set& set) const;

  Set to_set() const;

 private:
  void apply_within(BitOp op, const Set& set, Run part);

  Run range_;
  Key base_;  // the key of bit 0
  Buffer<std::uint64_t> words_;
};

}  // namespace ist
