// The members in a range of keys, or of positions.
#include <algorithm>

#include "base/memory.h"
#include "merge/merge_trees.h"
#include "merge/reading.h"
#include "set/algebra.h"
#include "tree/linked_node.h"
#include "tree/search.h"

namespace ist {
namespace {

// A result of fewer leaves than this is a copy, so that it does not keep its source in memory.
constexpr std::uint64_t kSharedLeaves = 64;

Set copy_within(const Subtree& subtree, Run range) {
  return merge_trees(SetOp::kUnion, subtree, Subtree(), range);
}

// Copies the two paths to the ends of the range, and shares all that lies between them.
Set trim(const Subtree& subtree, Run range) {
  const Opened opened = open(subtree);
  const Run bounds = opened.bounds();
  if (bounds.last < range.first || bounds.first > range.last) return {};
  if (range.first <= bounds.first && bounds.last <= range.last) return Set(subtree);
  if (opened.is_leaf) return copy_within(subtree, range);

  const Node& node = opened.node;
  const std::size_t first = node.interpolation_search(range.first);
  const std::size_t last = node.interpolation_search(range.last);
  Vector<ChildChange> changes;
  for (std::size_t i = 0; i < node.fanout(); ++i) {
    if ((first < i && i < last) || !node.has_child(i)) continue;
    const Summary before = node.open_child(i).summary();  // checked before it is descended into
    changes.emplace_back(i, before, i == first || i == last ? trim(node.child(i), range) : Set());
  }
  return LinkedNode::copy(node, changes, entries_lost(changes));
}

}  // namespace

Set within(const Set& set, Run range) {
  if (set.empty() || range.first > range.last) return {};
  const Summary all = summarize(set.root());
  if (range.first <= all.bounds.first && all.bounds.last <= range.last) return set;
  // Estimates the leaves in the range, as if all had equally many members.
  const std::uint64_t leaves =
      all.leaves < kSharedLeaves ? 0 : count_within(set, range) / (all.members / all.leaves + 1);
  if (leaves < kSharedLeaves ||
      reading_for_range(set.unread_bytes(), leaves, all.leaves) == Reading::kSlices) {
    return copy_within(set.root(), range);
  }
  return trim(set.owned().root(), range);
}

Set slice(const Set& set, std::uint64_t skip, std::uint64_t take) {
  const std::uint64_t members = set.cardinality();
  if (skip >= members || take == 0) return {};
  return within(set, {select(set, skip), select(set, skip + std::min(take, members - skip) - 1)});
}

}  // namespace ist
