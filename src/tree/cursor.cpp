#include "tree/cursor.h"

#include <memory>

#include "parallel/cancel.h"

namespace ist {

Cursor::Cursor(const Subtree& root) {
  if (!root.empty()) enter(open(root));
}

void Cursor::enter(const Opened& opened) {
  if (opened.is_leaf) {
    entered_leaf_ = opened.leaf;
  } else {
    parallel::poll_cancel();
    std::construct_at(levels_ + depth_++, Level{opened.node, 0});
  }
}

bool Cursor::next(Key from, Leaf& leaf) {
  for (;;) {
    if (entered_leaf_) {
      leaf = *entered_leaf_;
      entered_leaf_.reset();
      if (leaf.last >= from) return true;
    }
    if (depth_ == 0) return false;
    auto& [node, next_child] = levels_[depth_ - 1];
    if (next_child == node.fanout() || node.bounds().last < from) {
      --depth_;
      continue;
    }
    if (next_child + 1 < node.fanout() && node.rep(next_child + 1) <= from) {
      next_child = std::max(next_child, node.interpolation_search(from));
    }
    const std::size_t child = next_child++;
    if (!node.has_child(child)) continue;
    const Opened opened = node.open_child(child);
    // Callers rely on ascending leaves, which a jump over damaged representatives could break.
    if (opened.is_leaf) {
      expect_intact(!last_member_ || *last_member_ < opened.leaf.first, "its leaves do not ascend");
      last_member_ = opened.leaf.last;
    }
    enter(opened);
  }
}

}  // namespace ist
