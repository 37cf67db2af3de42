// Walks the leaves of a subtree in order, and jumps ahead by interpolation search.
#pragma once

#include <optional>

#include "tree/node.h"

namespace ist {

class Cursor {
 public:
  explicit Cursor(const Subtree& root);
  explicit Cursor(const std::optional<Opened>& root) {
    if (root) enter(*root);
  }

  // The next leaf whose last member is at least `from`, or false at the end. Polls for a cancel.
  bool next(Key from, Leaf& leaf);
  bool next(Leaf& leaf) { return next(kMinKey, leaf); }

 private:
  struct Level {
    Node node;
    std::size_t next_child;
  };

  void enter(const Opened& opened);
  void expect_after_last(const Leaf& leaf);

  std::optional<Leaf> entered_leaf_;
  std::optional<Key> last_member_;
  std::size_t depth_ = 0;
  union {  // left uninitialised: most sets have no level at all
    Level levels_[kMaxHeight];
  };
};

}  // namespace ist
