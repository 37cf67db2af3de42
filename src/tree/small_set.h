// Most sets in a real table have a handful of members. These skip the tree's machinery, whose
// set-up would cost more than the work.
#pragma once

#include <optional>
#include <span>

#include "leaf/kernels/kernels.h"
#include "tree/node.h"
#include "tree/set.h"

namespace ist {

inline constexpr std::size_t kMaxSmallMembers = 32;

inline bool is_small(const Leaf& leaf) {
  return leaf.members <= kMaxSmallMembers &&
         (leaf.encoding == Encoding::kPacked || leaf.encoding == Encoding::kRuns);
}
inline bool is_small(const Opened& root) { return root.is_leaf && is_small(root.leaf); }

// The members of a small set.
class SmallSet {
 public:
  explicit SmallSet(const Leaf& leaf);

  std::span<const Key> keys() const { return {reinterpret_cast<const Key*>(keys_), count_}; }

 private:
  std::size_t count_;
  Scratch<std::uint64_t, kMaxSmallMembers> keys_;
};

}  // namespace ist
