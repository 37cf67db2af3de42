// A node of the tree: REP, ID and the sizes of its children. Flat and linked nodes share the layout
// of this header (docs/stored-format.md), so one set of algorithms reads both.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "leaf/leaf.h"
#include "tree/subtree.h"

namespace ist {

// An ideal tree never comes near it; a changed one that would pass it is rebuilt.
inline constexpr std::size_t kMaxHeight = 16;

// What a subtree holds. All is 0 for an empty one.
struct Summary {
  Run bounds{0, 0};
  std::uint64_t members = 0;
  std::uint64_t entries = 0;  // the paper's S
  std::uint32_t leaves = 0;
  std::uint8_t height = 0;
};

// Where the fields of a node lie.
struct NodeLayout {
  static constexpr Byte kTag = 0;
  static constexpr std::size_t kHeight = 1, kIdShift = 2, kFanout = 3, kLeaves = 5, kEntries = 9,
                               kFirst = 17, kLast = 25, kId = 33;

  std::size_t fanout;

  // The paper's m, with alpha = 1/2.
  std::size_t id_slots() const { return 2 * fanout; }
  std::size_t rep() const { return kId + sizeof(std::uint16_t) * (id_slots() + 1); }
  std::size_t members_through() const { return rep() + sizeof(Key) * fanout; }
  // Only flat nodes have this last array.
  std::size_t bytes_through() const { return members_through() + sizeof(std::uint64_t) * fanout; }
  std::size_t size() const { return bytes_through() + sizeof(std::uint32_t) * fanout; }
};

void put_summary(const Summary& summary, Byte* header);

struct Opened;

class Node {
 public:
  Node() = default;
  Node(const Subtree& self, const Byte* header)
      : self_(self), header_(header), layout_{load<std::uint16_t>(header + NodeLayout::kFanout)} {}

  const Subtree& self() const { return self_; }
  const Byte* header() const { return header_; }
  const NodeLayout& layout() const { return layout_; }
  std::size_t fanout() const { return layout_.fanout; }
  Summary summary() const {
    return {bounds(), members_before(fanout()), load<std::uint64_t>(header_ + NodeLayout::kEntries),
            load<std::uint32_t>(header_ + NodeLayout::kLeaves), header_[NodeLayout::kHeight]};
  }
  Run bounds() const {
    return {load<Key>(header_ + NodeLayout::kFirst), load<Key>(header_ + NodeLayout::kLast)};
  }

  // Child i holds the keys from rep(i) to below rep(i + 1). rep(0) is the paper's boundary a, where
  // ID starts; later inserts below it go to child 0 too.
  Key rep(std::size_t i) const { return load<Key>(header_ + layout_.rep(), i); }
  std::uint64_t members_before(std::size_t i) const {
    return i == 0 ? 0 : load<std::uint64_t>(header_ + layout_.members_through(), i - 1);
  }
  // The part of the node's own keys that is child i's.
  Run keys_of(std::size_t i, Run keys) const;

  // The child for a key: ID names a slot by interpolation, and a bisection ends the search inside
  // it. Expected O(1) on smooth keys, and O(log fanout) on any.
  std::size_t interpolation_search(Key key) const;
  std::size_t child_with_position(std::uint64_t position) const;

  Subtree child(std::size_t i) const;
  // Opens a child that is not empty, and checks that it is what this node says it is.
  Opened open_child(std::size_t i) const;

 private:
  Subtree self_;
  const Byte* header_ = nullptr;
  NodeLayout layout_{0};
};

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

// The subtree is not empty.
Opened open(const Subtree& subtree);

inline Summary summarize(const Subtree& subtree) {
  return subtree.empty() ? Summary() : open(subtree).summary();
}

}  // namespace ist
