#include "tree/node.h"

#include "base/assert.h"
#include "tree/linked_node.h"

namespace ist {
namespace {

// The first `size` bytes of a flat or sliced subtree.
const Byte* first_bytes(const Subtree& subtree, std::size_t size) {
  if (subtree.state == Subtree::State::kFlat) return subtree.bytes().data();
  return subtree.source()->slice(subtree.position, size);
}

Node open_flat_node(const Subtree& subtree, const Byte* fixed_fields) {
  const NodeLayout layout = NodeHeader::of_flat(fixed_fields, subtree.size).layout();
  const Node node(subtree, first_bytes(subtree, layout.size()));
  const Summary summary = node.summary();
  expect_intact(summary.bounds.first < summary.bounds.last && summary.height >= 2 &&
                    summary.height <= kMaxHeight && summary.members <= kMaxMembers &&
                    summary.entries <= summary.members && summary.leaves >= layout.fanout &&
                    summary.leaves <= summary.entries && summary.leaves < subtree.size / 16,
                "a node's counts or bounds are impossible");
  return node;
}

}  // namespace

void put_summary(const Summary& summary, Byte* header) {
  header[NodeLayout::kHeight] = summary.height;
  store(header + NodeLayout::kLeaves, 0, summary.leaves);
  store(header + NodeLayout::kEntries, 0, summary.entries);
  store(header + NodeLayout::kFirst, 0, summary.bounds.first);
  store(header + NodeLayout::kLast, 0, summary.bounds.last);
}

// Each result is built in place: copying it right after its fields were written stalls the CPU.
Opened open(const Subtree& subtree) {
  IST_ASSERT(!subtree.empty());
  if (subtree.state == Subtree::State::kLinked)
    return {false, {}, Node(subtree, LinkedNode::of(subtree).header())};
  const Byte* front = first_bytes(subtree, std::min<std::size_t>(subtree.size, NodeLayout::kId));
  if (front[0] == NodeLayout::kTag) return {false, {}, open_flat_node(subtree, front)};
  return {true, parse_leaf({first_bytes(subtree, subtree.size), subtree.size}), {}};
}

Run NodeHeader::keys_of(std::size_t i, Run keys) const {
  if (i > 0) keys.first = rep(i);
  if (i + 1 < fanout()) {
    expect_intact(rep(i) < rep(i + 1), "a node's representatives do not ascend");
    keys.last = rep(i + 1) - 1;
  }
  return keys;
}

std::size_t Node::child_with_position(std::uint64_t position) const {
  std::size_t child = 0;
  for (std::size_t left = fanout(); left > 1; left -= left / 2) {
    child += members_before(child + left / 2) <= position ? left / 2 : 0;
  }
  expect_intact(position < members_before(child + 1) && has_child(child),
                "a node's sizes do not ascend");
  return child;
}

const Subtree& Node::linked_child(std::size_t i) const {
  return LinkedNode::of(self_).children()[i];
}

inline void Node::check_child(std::size_t i, Run child, std::uint64_t members) const {
  const Run own = bounds();
  expect_intact(child.first >= own.first && child.last <= own.last &&
                    (i == 0 || child.first >= rep(i)) &&
                    (i + 1 == fanout() || child.last < rep(i + 1)),
                "a child's members lie outside its representatives");
  expect_intact(members == members_before(i + 1) - members_before(i) &&
                    members_before(i) < members_before(i + 1) &&
                    members_before(i + 1) <= members_before(fanout()),
                "a child's size is not what its node says");
}

Opened Node::open_child(std::size_t i) const {
  const Opened opened = open(child(i));
  const Summary summary = opened.summary();
  check_child(i, summary.bounds, summary.members);
  expect_intact(summary.height < height(), "a child is as high as its node");
  return opened;
}

Leaf Node::open_leaf(std::size_t i) const {
  IST_ASSERT(height() == 2 && !is_linked());
  const Subtree subtree = child(i);
  const Leaf leaf = parse_leaf({first_bytes(subtree, subtree.size), subtree.size});
  check_child(i, {leaf.first, leaf.last}, leaf.members);
  return leaf;
}

}  // namespace ist
