#include "formula/task_leaves.h"

#include <algorithm>

#include "base/assert.h"
#include "base/tuning.h"
#include "formula/estimate.h"
#include "leaf/codec/lookup.h"
#include "merge/operand.h"
#include "tree/cursor.h"

namespace ist {
namespace {

// In cutting tasks, a subtree of tuning.task_bytes counts as so many parts.
constexpr std::size_t kPartsInTask = 8;

// A key from `key` on, below which the leaf has no further member. The leaf ends at or after it.
Key next_member_in(const Leaf& leaf, Key key) {
  // Only packed keys and runs can have gaps that are worth a search.
  if (key <= leaf.first || leaf.encoding == Encoding::kBitmap || leaf.encoding == Encoding::kArray)
    return std::max(key, leaf.first);
  const std::uint64_t before = leaf_rank(leaf, key - 1);
  expect_intact(before < leaf.members, "a leaf's members do not match its bounds");
  const Key member = leaf_select(leaf, before);
  expect_intact(key <= member, "a leaf's members do not ascend");
  return member;
}

void prefetch_start(const Node& parent, std::size_t child) {
  __builtin_prefetch(parent.child(child).bytes().data());
}

// The headers of leaves lie far apart, and would each be waited for in turn.
void prefetch_children(const Opened& subtree, Run range) {
  if (subtree.is_leaf) return;
  const std::size_t last = subtree.node.interpolation_search(range.last);
  for (std::size_t i = subtree.node.interpolation_search(range.first); i <= last; ++i)
    prefetch_start(subtree.node, i);
}

}  // namespace

template <class Visit>
void TaskLeaves::for_each_leaf(const Input& input, const Visit& visit) const {
  // Returns whether to go on.
  const auto walk = [&](Cursor cursor) {
    for (Leaf leaf; cursor.next(range_.first, leaf);) {
      if (leaf.first > range_.last || !visit(leaf) || leaf.last >= range_.last) return false;
    }
    return true;
  };
  if (input.resident != nullptr) walk(Cursor(*input.resident));
  for (std::size_t i = input.pieces.begin; i < input.pieces.end; ++i) {
    if (!walk(Cursor(pieces_[i].open()))) return;
  }
}

bool TaskLeaves::may_have_member(std::size_t input) const {
  bool found = false;
  for_each_leaf(inputs_[input], [&](const Leaf& leaf) {
    found = next_member_in(leaf, range_.first) <= range_.last;
    return false;
  });
  return found;
}

void TaskLeaves::list_leaves() {
  for (const Piece& piece : pieces_) prefetch_start(piece.parent, piece.child);
  for (const Piece& piece : pieces_) prefetch_children(piece.open(), range_);
  for (Input& input : inputs_) {
    input.leaves.begin = leaves_.size();
    for_each_leaf(input, [&](const Leaf& leaf) {
      expect_intact(leaves_.size() == input.leaves.begin || leaves_.back().last < leaf.first,
                    "its leaves do not ascend");
      leaves_.push_back(leaf);
      return true;
    });
    input.leaves.end = leaves_.size();
  }
}

std::span<const Leaf> TaskLeaves::from(std::size_t input, Key key) const {
  const Extent extent = inputs_[input].leaves;
  const std::span<const Leaf> all(leaves_.data() + extent.begin, extent.end - extent.begin);
  return {std::ranges::lower_bound(all, key, {}, &Leaf::last), all.end()};
}

std::optional<Key> TaskLeaves::next_member(std::size_t input, Key key) const {
  const std::span<const Leaf> leaves = from(input, key);
  if (leaves.empty()) return std::nullopt;
  return next_member_in(leaves.front(), key);
}

InputReader::InputReader(const Set& set, Run range) : set_(set) {
  if (!ist::is_streamed(set) || open(set.root()).is_leaf) {
    set_ = for_one_read(set).resident();
    return;
  }
  const Opened root = open(set.root());
  for_each_small_subtree(root.node, range, [&](const Node& parent, std::size_t child) {
    expect_intact(pieces_.empty() || pieces_.back().first() < parent.rep(child),
                  "a node's representatives do not ascend");
    pieces_.push_back({parent, child});
  });
}

void InputReader::list_small_subtrees(Run range, Vector<SmallSubtree>& subtrees) const {
  // The subtrees of similar sets start at about the same keys. If all their bytes counted there,
  // the cuts would crowd at those keys, and one long task would follow. So they are spread evenly.
  const auto list = [&](const Node& parent, std::size_t child) {
    const Key first = parent.rep(child);
    const Key end = child + 1 < parent.fanout() ? parent.rep(child + 1) : parent.bounds().last;
    const std::size_t bytes = parent.child(child).size;
    const std::size_t parts = std::min(1 + kPartsInTask * bytes / tuning.task_bytes, kPartsInTask);
    const std::uint64_t step = first < end ? distance(first, end) / parts : 0;
    for (std::size_t i = 0; i < parts; ++i)
      subtrees.push_back({advance(first, i * step), bytes / parts});
  };
  if (is_streamed()) {
    for (const Piece& piece : pieces_) list(piece.parent, piece.child);
  } else if (const Opened root = open(set_.root()); root.is_leaf) {
    subtrees.push_back({root.leaf.first, root.leaf.size});
  } else {
    for_each_small_subtree(root.node, range, list);
  }
}

void InputReader::read(std::size_t input, TaskLeaves& task) {
  TaskLeaves::Input& own = task.inputs_[input];
  own.was_read = true;
  if (!is_streamed()) {
    own.resident = &set_.root();
  } else if (!pieces_.empty()) {
    // Keys below the first piece's representative belong to it too.
    const auto piece_of = [&](Key key) -> std::size_t {
      return std::ranges::upper_bound(pieces_.begin() + 1, pieces_.end(), key, {}, &Piece::first) -
             pieces_.begin() - 1;
    };
    const std::size_t begin = piece_of(task.range_.first);
    const std::size_t end = piece_of(task.range_.last) + 1;
    own.pieces = {task.pieces_.size(), task.pieces_.size() + (end - begin)};
    for (std::size_t i = begin; i < end; ++i) {
      const bool is_new = i >= excerpt_end_;
      if (is_new) read_excerpt(i, end);
      if (is_new || i == begin) task.excerpts_.push_back(excerpt_.owner);
      task.pieces_.push_back(in_excerpt(pieces_[i]));
    }
  }
}

void InputReader::read_excerpt(std::size_t begin, std::size_t end) {
  std::size_t from = SIZE_MAX;
  std::size_t to = 0;
  for (std::size_t i = begin; i < end; ++i) {
    const Subtree subtree = pieces_[i].parent.child(pieces_[i].child);
    from = std::min<std::size_t>(from, subtree.position);
    to = std::max<std::size_t>(to, subtree.position + subtree.size);
  }
  excerpt_ = {};  // first, so that the read can reuse its memory
  excerpt_ = set_.root().source()->excerpt(from, to - from);
  excerpt_offset_ = from;
  excerpt_end_ = end;
}

// The parent is taken for a flat node around the excerpt, so that it opens and checks the child.
Piece InputReader::in_excerpt(const Piece& piece) const {
  const Subtree& sliced = piece.parent.self();
  const auto value = reinterpret_cast<std::uintptr_t>(excerpt_.bytes) - excerpt_offset_;
  const Subtree flat{nullptr, value + sliced.position, sliced.size, Subtree::State::kFlat};
  return {Node(flat, piece.parent.header()), piece.child};
}

}  // namespace ist
