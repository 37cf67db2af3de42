#include "merge/task_cuts.h"

#include "base/tuning.h"

namespace ist {

void for_each_small_subtree(const Node& node, Run range,
                            FunctionRef<void(const Node&, std::size_t)> visit) {
  const std::size_t last = node.interpolation_search(range.last);
  for (std::size_t i = node.interpolation_search(range.first); i <= last; ++i) {
    if (node.height() > 2 && node.child(i).size > tuning.task_bytes) {
      const Opened opened = node.open_child(i);
      if (!opened.is_leaf) {
        for_each_small_subtree(opened.node, range, visit);
        continue;
      }
    }
    visit(node, i);
  }
}

void list_small_subtrees(const Node& node, Run range, Vector<SmallSubtree>& subtrees) {
  for_each_small_subtree(node, range, [&](const Node& parent, std::size_t child) {
    // A first representative can be out of order, since inserts may go below it, and so can a
    // damaged one.
    if (subtrees.empty() || subtrees.back().first < parent.rep(child))
      subtrees.push_back({parent.rep(child), parent.child(child).size});
  });
}

Vector<Key> cut_into_tasks(std::span<const SmallSubtree> subtrees, Run range,
                           std::size_t task_bytes, Key (*align)(Key)) {
  Vector<Key> cuts;
  std::size_t bytes = 0;
  for (const SmallSubtree& subtree : subtrees) {
    const Key cut = align(subtree.first);
    if (bytes >= task_bytes && cut > (cuts.empty() ? range.first : cuts.back()) &&
        cut <= range.last) {
      cuts.push_back(cut);
      bytes = 0;
    }
    bytes += subtree.bytes;
  }
  return cuts;
}

}  // namespace ist
