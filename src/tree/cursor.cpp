#include "tree/cursor.h"

#include <memory>

#include "base/assert.h"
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
    IST_ASSERT(depth_ < kMaxHeight);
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
    if (node.height() == 2 && !node.is_linked()) {
      // Built in place: copying a Leaf right after its fields were written stalls the CPU.
      new (&leaf) Leaf(node.open_leaf(child));
      expect_after_last(leaf);
      if (leaf.last >= from) return true;
    } else if (node.has_child(child)) {
      const Opened opened = node.open_child(child);
      if (opened.is_leaf) expect_after_last(opened.leaf);
      enter(opened);
    }
  }
}

// Callers rely on ascending leaves, which a jump over damaged representatives could break.
void Cursor::expect_after_last(const Leaf& leaf) {
  expect_intact(!last_member_ || *last_member_ < leaf.first, "its leaves do not ascend");
  last_member_ = leaf.last;
}

}  // namespace ist
