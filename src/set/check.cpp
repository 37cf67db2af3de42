// Every invariant of a tree. Opening a child already checks those that searches rely on.
#include "base/memory.h"
#include "leaf/codec/decode.h"
#include "parallel/cancel.h"
#include "set/inspect.h"
#include "tree/ideal.h"
#include "tree/linked_node.h"

namespace ist {
namespace {

void check_id_table(const Node& node) {
  Vector<Key> reps;
  for (std::size_t i = 0; i < node.fanout(); ++i) {
    expect_intact(i == 0 || reps.back() < node.rep(i), "a node's representatives do not ascend");
    reps.push_back(node.rep(i));
  }
  Vector<Byte> expected(node.header(), node.header() + node.layout().rep());
  put_id_table(reps, expected.data());
  expect_intact(std::memcmp(expected.data(), node.header(), expected.size()) == 0,
                "a node's ID table does not match its representatives");
}

void check_subtree(const Opened& subtree, void (*check_one_leaf)(const Leaf&)) {
  if (subtree.is_leaf) {
    check_one_leaf(subtree.leaf);
    return;
  }
  parallel::poll_cancel();
  const Node& node = subtree.node;
  const bool flat = !node.is_linked();
  check_id_table(node);
  Summary total;
  std::size_t bytes = node.layout().size();
  for (std::size_t i = 0; i < node.fanout(); ++i) {
    bytes += node.child(i).size;
    if (!node.has_child(i)) {
      expect_intact(
          node.members_before(i) == node.members_before(i + 1) && (i == 0 || is_marked(node, i)),
          "an empty child has a size, or its representative is not marked");
      continue;
    }
    const Opened opened = node.open_child(i);
    const Summary child = opened.summary();
    expect_intact((i == 0 && !flat) || is_marked(node, i) == (child.bounds.first != node.rep(i)),
                  "a representative is neither a member nor marked, or is both");
    check_subtree(opened, check_one_leaf);
    total.bounds = {total.leaves == 0 ? child.bounds.first : total.bounds.first, child.bounds.last};
    total.entries += child.entries;
    total.leaves += child.leaves;
    total.height = std::max(total.height, child.height);
  }
  const Summary own = node.summary();
  expect_intact(own.bounds == total.bounds, "a node's bounds are not those of its members");
  expect_intact(own.entries == total.entries && own.leaves == total.leaves,
                "a node's counts are not the sums of its children's");
  expect_intact(!flat || own.height == total.height + 1, "a node's height is wrong");
  expect_intact(!flat || bytes == node.self().size, "a node has spare bytes");
}

}  // namespace

void check(const Set& set) { check(set, check_leaf); }

void check(const Set& tree, void (*check_one_leaf)(const Leaf&)) {
  const ResidentSet resident = tree.resident();
  if (!resident.empty()) check_subtree(open(resident.root()), check_one_leaf);
}

}  // namespace ist
