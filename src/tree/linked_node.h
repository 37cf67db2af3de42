// A node that a batch has copied. It points to its children, where a flat node contains them, so
// it shares those that did not change with other versions of the set.
#pragma once

#include <span>

#include "base/assert.h"
#include "tree/node.h"
#include "tree/set.h"

namespace ist {

// The paper's counters, which decide when a subtree is rebuilt. They count entries (see Summary).
// A flat node counts as freshly built.
struct Counters {
  std::uint64_t changes;        // C: changes since the last rebuild
  std::uint64_t built_entries;  // S0: the size at the last rebuild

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

// How many entries the changes removed. Deleting a range of keys adds this to C.
std::uint64_t entries_lost(std::span<const ChildChange> changes);

class LinkedNode final : public Shared {
 public:
  // Copies a node of an OwnedSet, replaces some of its children, and adds `operations` to its C.
  // The changes ascend by index.
  static Set copy(const Node& node, std::span<const ChildChange> changes, std::uint64_t operations);

  static const LinkedNode& of(const Subtree& subtree) {
    IST_ASSERT(subtree.state == Subtree::State::kLinked);
    return *static_cast<const LinkedNode*>(subtree.owner);
  }

  const Counters& counters() const { return counters_; }
  const Shared* flat_owner() const { return flat_owner_.get(); }
  std::span<const Subtree> children() const { return {child_array(), fanout_}; }
  const Byte* header() const { return header_bytes(); }
  bool marked(std::size_t i) const { return marks()[i] != 0; }
  std::size_t footprint() const override { return bytes_for(fanout_); }

 private:
  LinkedNode(const Node& node, std::span<const ChildChange> changes);
  void destroy() const override;
  Summary recount(const Node& node, std::span<const ChildChange> changes);

  // The children, the header and the marks follow this object in one allocation.
  static std::size_t bytes_for(std::size_t fanout);
  Subtree* child_array() const {
    return reinterpret_cast<Subtree*>(const_cast<LinkedNode*>(this) + 1);
  }
  Byte* header_bytes() const { return reinterpret_cast<Byte*>(child_array() + fanout_); }
  Byte* marks() const { return header_bytes() + NodeLayout{fanout_}.bytes_through(); }

  std::size_t fanout_;
  Counters counters_;
  // The bytes of the flat node that this one was first copied from. This one reference keeps alive
  // all children that still lie in them. Each other child holds a reference of its own.
  Ref<const Shared> flat_owner_;
};

}  // namespace ist
