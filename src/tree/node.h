// A node of the tree. Its header holds, in the paper's terms, REP (the representatives: the key at
// which each child starts) and ID (a table from evenly spaced keys to children), and the sizes of
// the children. Flat and linked nodes have the same header (docs/stored-format.md), so one set of
// algorithms reads both.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "base/assert.h"
#include "leaf/leaf.h"
#include "tree/subtree.h"

namespace ist {

// A tree that batches have made this high is rebuilt. An ideal (freshly built) one is far lower.
inline constexpr std::size_t kMaxHeight = 16;

// What a subtree holds. Every field is 0 for an empty one.
struct Summary {
  Run bounds{0, 0};
  std::uint64_t members = 0;
  std::uint64_t entries = 0;  // members, but a stored run counts as one; the paper's S
  std::uint32_t leaves = 0;
  std::uint8_t height = 0;
};

// The offsets of the fields in a node's header.
struct NodeLayout {
  static constexpr Byte kTag = 0;
  static constexpr std::size_t kHeight = 1, kIdShift = 2, kFanout = 3, kLeaves = 5, kEntries = 9,
                               kFirst = 17, kLast = 25, kId = 33;

  std::size_t fanout;

  // The length of ID: the paper's m, with alpha = 1/2.
  std::size_t id_slots() const { return 2 * fanout; }
  std::size_t rep() const { return kId + sizeof(std::uint16_t) * (id_slots() + 1); }
  std::size_t members_through() const { return rep() + sizeof(Key) * fanout; }
  // Only flat nodes have this last array.
  std::size_t bytes_through() const { return members_through() + sizeof(std::uint64_t) * fanout; }
  std::size_t size() const { return bytes_through() + sizeof(std::uint32_t) * fanout; }
};

void put_summary(const Summary& summary, Byte* header);

struct Opened;

// A node without its children.
class NodeHeader {
 public:
  NodeHeader() = default;
  explicit NodeHeader(const Byte* header)
      : header_(header), layout_{load<std::uint16_t>(header + NodeLayout::kFanout)} {}

  // The header of a flat node of `size` bytes. Reads the fixed fields, and checks that the arrays
  // after them fit.
  static NodeHeader of_flat(const Byte* header, std::size_t size) {
    expect_intact(size > NodeLayout::kId, "a node is cut short");
    const NodeHeader node(header);
    expect_intact(node.fanout() >= 2 && node.layout().size() < size,
                  "a node's fanout does not fit it");
    return node;
  }

  const Byte* header() const { return header_; }
  const NodeLayout& layout() const { return layout_; }
  std::size_t fanout() const { return layout_.fanout; }
  std::size_t height() const { return header_[NodeLayout::kHeight]; }
  Summary summary() const {
    return {bounds(), members_before(fanout()), load<std::uint64_t>(header_ + NodeLayout::kEntries),
            load<std::uint32_t>(header_ + NodeLayout::kLeaves), header_[NodeLayout::kHeight]};
  }
  Run bounds() const {
    return {load<Key>(header_ + NodeLayout::kFirst), load<Key>(header_ + NodeLayout::kLast)};
  }

  // Child i holds the keys from rep(i) to below rep(i + 1). rep(0) is the paper's boundary a, where
  // ID starts; later inserts below it go to child 0 too.
  Key rep(std::size_t i) const {
    IST_ASSERT(i < fanout());
    return load<Key>(header_ + layout_.rep(), i);
  }
  std::uint64_t members_before(std::size_t i) const {
    IST_ASSERT(i <= fanout());
    return i == 0 ? 0 : load<std::uint64_t>(header_ + layout_.members_through(), i - 1);
  }
  // Narrows the range of keys that this node is responsible for to child i's part of it.
  Run keys_of(std::size_t i, Run keys) const;

  // The child for a key. Interpolation picks a slot of ID, which leaves a few children to bisect.
  // Expected O(1) on smoothly distributed keys, and O(log fanout) on any.
  std::size_t interpolation_search(Key key) const;

  // The offsets at which child i starts and ends, in a flat node of that size.
  std::pair<std::size_t, std::size_t> extent_of(std::size_t i, std::size_t size) const {
    IST_ASSERT(i < fanout());
    const Byte* through = header_ + layout_.bytes_through();
    const std::size_t begin = i == 0 ? layout_.size() : load<std::uint32_t>(through, i - 1);
    const std::size_t end = load<std::uint32_t>(through, i);
    expect_intact(layout_.size() <= begin && begin < end && end <= size,
                  "a child lies outside its node");
    return {begin, end};
  }

 private:
  const Byte* header_ = nullptr;
  NodeLayout layout_{0};
};

class Node : public NodeHeader {
 public:
  Node() = default;
  Node(const Subtree& self, const Byte* header) : NodeHeader(header), self_(self) {}

  const Subtree& self() const { return self_; }
  bool is_linked() const { return self_.state == Subtree::State::kLinked; }

  Subtree child(std::size_t i) const {
    if (is_linked()) return linked_child(i);
    const auto [begin, end] = extent_of(i, self_.size);
    return {self_.owner, self_.position + begin, static_cast<std::uint32_t>(end - begin),
            self_.state};
  }
  bool has_child(std::size_t i) const { return !is_linked() || !linked_child(i).empty(); }
  // Opens a child that is not empty, and checks that it is what this node says it is.
  Opened open_child(std::size_t i) const;
  // A faster open_child() for a flat or sliced node of height 2, whose children are all leaves.
  Leaf open_leaf(std::size_t i) const;
  // The child that holds the member at a position from 0.
  std::size_t child_with_position(std::uint64_t position) const;

 private:
  const Subtree& linked_child(std::size_t i) const;
  void check_child(std::size_t i, Run child, std::uint64_t members) const;

  Subtree self_;
};

inline std::size_t NodeHeader::interpolation_search(Key key) const {
  if (key <= rep(0)) return 0;
  const std::size_t slot = std::min<std::uint64_t>(
      distance(rep(0), key) >> (header_[NodeLayout::kIdShift] % 64), layout_.id_slots() - 1);
  std::size_t child = load<std::uint16_t>(header_ + NodeLayout::kId, slot);
  const std::size_t last = load<std::uint16_t>(header_ + NodeLayout::kId, slot + 1);
  expect_intact(child <= last && last < fanout(), "a node's ID table points outside it");
  for (std::size_t left = last - child + 1; left > 2; left -= left / 2) {
    child += rep(child + left / 2) <= key ? left / 2 : 0;
  }
  // A slot usually holds one representative or none. This step covers both without a branch.
  const std::size_t next = std::min(child + 1, last);
  child = rep(next) <= key ? next : child;
  expect_intact(rep(child) <= key && (child + 1 == fanout() || key < rep(child + 1)),
                "a node's ID table does not match its representatives");
  return child;
}

// A subtree whose header has been read.
struct Opened {
  bool is_leaf;
  Leaf leaf;
  Node node;

  Run bounds() const { return is_leaf ? Run{leaf.first, leaf.last} : node.bounds(); }
  Summary summary() const {
    return is_leaf ? Summary{bounds(), leaf.members, leaf.entries, 1, 1} : node.summary();
  }
};

// The subtree must not be empty.
Opened open(const Subtree& subtree);

inline Summary summarize(const Subtree& subtree) {
  return subtree.empty() ? Summary() : open(subtree).summary();
}

}  // namespace ist
