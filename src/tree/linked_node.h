// A node that a batch has copied. Its children lie wherever they were made, and other versions of
// the set share them.
#pragma once

#include <span>

#include "tree/node.h"
#include "tree/set.h"

namespace ist {

// The paper's counters, in entries; S is in the node's Summary. A flat node is freshly built.
struct Counters {
  std::uint64_t changes;        // C, since the last rebuild
  std::uint64_t built_entries;  // S0

  // Whether C reaches S0 / 4 with that many more changes.
  bool rebuild_due(std::uint64_t more) const { return 4 * (changes + more) >= built_entries; }
};

Counters counters_of(const Node& node);

// Whether representative i has been deleted. It still guides searches until the next rebuild.
bool is_marked(const Node& node, std::size_t i);

struct ChildChange {
  std::size_t index = 0;
  Summary before;
  Summary after;
  Set subtree;

  ChildChange() = default;
  ChildChange(std::size_t child, const Summary& old, Set changed)
      : index(child), before(old), after(summarize(changed.root())), subtree(std::move(changed)) {}
};

// What removing a range of keys adds to C.
std::uint64_t entries_lost(std::span<const ChildChange> changes);

class LinkedNode final : public Shared {
 public:
  // A copy of an owned node with some children replaced, in ascending order, and its C advanced by
  // the operations.
  static Set copy(const Node& node, std::span<const ChildChange> changes, std::uint64_t operations);

  static const LinkedNode& of(const Subtree& subtree) {
    return *static_cast<const LinkedNode*>(subtree.owner);
  }

  const Counters& counters() const { return counters_; }
  const Shared* image() const { return image_.get(); }
  std::span<const Subtree> children() const { return {child_array(), fanout_}; }
  const Byte* header() const { return header_bytes(); }
  bool marked(std::size_t i) const { return marks()[i] != 0; }
  std::size_t footprint() const override { return bytes_for(fanout_); }

 private:
  LinkedNode(const Node& node, std::span<const ChildChange> changes);
  void destroy() const override;
  Summary recount(const Node& node, std::span<const ChildChange> changes);

  // The children, the header and the marks follow this object in one block.
  static std::size_t bytes_for(std::size_t fanout);
  Subtree* child_array() const {
    return reinterpret_cast<Subtree*>(const_cast<LinkedNode*>(this) + 1);
  }
  Byte* header_bytes() const { return reinterpret_cast<Byte*>(child_array() + fanout_); }
  Byte* marks() const { return header_bytes() + NodeLayout{fanout_}.bytes_through(); }

  std::size_t fanout_;
  Counters counters_;
  // The flat node that this one came from lies in here. One reference serves all children that
  // still do; each other child has its own.
  Ref<const Shared> image_;
};

}  // namespace ist
