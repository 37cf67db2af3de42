#include "tree/search.h"

#include "leaf/lookup.h"
#include "tree/node.h"

namespace ist {

bool contains(const Set& set, Key key) {
  if (set.empty()) return false;
  Opened at = open(set.root());
  while (!at.is_leaf) {
    const Run bounds = at.node.bounds();
    if (key < bounds.first || key > bounds.last) return false;
    const std::size_t child = at.node.interpolation_search(key);
    if (at.node.child(child).empty()) return false;
    at = at.node.open_child(child);
  }
  return leaf_contains(at.leaf, key);
}

std::uint64_t rank(const Set& set, Key key) {
  if (set.empty()) return 0;
  std::uint64_t before = 0;
  Opened at = open(set.root());
  while (!at.is_leaf) {
    const Run bounds = at.node.bounds();
    if (key < bounds.first) return before;
    if (key >= bounds.last) return before + at.node.summary().members;
    const std::size_t child = at.node.interpolation_search(key);
    before += at.node.members_before(child);
    if (at.node.child(child).empty()) return before;
    at = at.node.open_child(child);
  }
  return before + leaf_rank(at.leaf, key);
}

std::uint64_t count_within(const Set& set, Run range) {
  const std::uint64_t below = range.first == kMinKey ? 0 : rank(set, range.first - 1);
  const std::uint64_t through = rank(set, range.last);
  return through - std::min(below, through);
}

Key select(const Set& set, std::uint64_t position) {
  Opened at = open(set.root());
  expect_intact(position < at.summary().members, "its ranks pass its size");
  while (!at.is_leaf) {
    const std::size_t child = at.node.child_with_position(position);
    position -= at.node.members_before(child);
    at = at.node.open_child(child);
  }
  return leaf_select(at.leaf, position);
}

std::optional<Key> successor(const Set& set, Key key) {
  const std::uint64_t position = rank(set, key);
  if (position == set.cardinality()) return std::nullopt;
  const Key member = select(set, position);
  expect_intact(member > key, "its ranks do not match its members");
  return member;
}

std::optional<Key> predecessor(const Set& set, Key key) {
  const std::uint64_t below = key == kMinKey ? 0 : rank(set, key - 1);
  if (below == 0) return std::nullopt;
  const Key member = select(set, below - 1);
  expect_intact(member < key, "its ranks do not match its members");
  return member;
}

}  // namespace ist
