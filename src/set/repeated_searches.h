// Membership tests, where the set often stays the same.
#pragma once

#include <optional>

#include "set/prepared_set.h"

namespace ist {

// What one call in a query remembers. Once the searches in a set have cost as much as preparing it
// would, it is prepared, and one bit then answers for most keys.
class RepeatedSearches {
 public:
  // The set of the last call, if it has been prepared.
  const PreparedSet* prepared() const { return prepared_ ? &*prepared_ : nullptr; }

  // `repeats` promises that the set has the same members as that of the last call.
  bool has(const Set& set, Key key, bool repeats) {
    // A prepared set is kept alive, so no other can come to have its root. But the next row may
    // bring other borrowed bytes to the same address, and comparing them costs more than a search.
    const Subtree& root = set.root();
    if (!repeats && (root.owner == nullptr || root != root_)) {
      searches_ = 0;
      prepared_.reset();
      if (root.owner == nullptr) return contains(set, key);
    }
    if (prepared_) return prepared_->has(key);
    root_ = root;
    if (!set.sliced() && ++searches_ % kLeastSearches == 0) prepare_if_due(set);
    return contains(set, key);
  }

 private:
  static constexpr std::uint64_t kLeastSearches = 256;

  void prepare_if_due(const Set& set);

  Subtree root_;
  std::uint64_t searches_ = 0;
  std::optional<PreparedSet> prepared_;
};

}  // namespace ist
