// An immutable set: a handle on the root of an interpolation search tree. A copy costs O(1).
// Operations on damaged stored bytes throw Error(kDamaged) where they meet the damage.
//
// Three types promise more and more about where the bytes are:
//
//   Set          may borrow its bytes, or still have to read them from a SliceSource
//   ResidentSet  has all its bytes in memory, so any thread may read it; they may be borrowed
//   OwnedSet     borrows nothing either, so it may be kept for as long as one likes
//
// Only resident() and owned() make the last two. A function or field that needs the promise has
// that type. Every other function takes any Set, and may return one of its operands.
#pragma once

#include <cstdint>
#include <utility>

#include "base/bytes.h"
#include "base/key.h"
#include "base/shared.h"
#include "tree/subtree.h"

namespace ist {

// The first byte of a stored value. Format 2 adds array leaves to format 1, which is still read.
inline constexpr Byte kStoredVersion = 2;

class DeferredTree;
class OwnedSet;
class ResidentSet;

class Set {
 public:
  Set() = default;
  // Shares the subtree's owner.
  explicit Set(const Subtree& root) : root_(root), owner_(Ref<const Shared>::share(root.owner)) {}
  // The bytes are a flat subtree, and nothing else.
  explicit Set(Ref<SharedBytes> owner)
      : root_(Subtree::flat(owner.get(), owner->bytes())), owner_(std::move(owner)) {}
  explicit Set(const Ref<DeferredTree>& tree);

  // Each opens a stored value in O(1), and checks only its version.
  static Set borrow(Bytes stored);  // the bytes must outlive the set; allocates nothing
  static Set open(Ref<SharedBytes> stored);
  static Set open(Ref<SliceSource> stored, std::size_t size, Byte first_byte);

  // The same set, read whole if it is sliced. O(1) otherwise.
  ResidentSet resident() const;
  // The same, and copied if it is borrowed.
  OwnedSet owned() const;

  bool empty() const { return root_.size == 0; }
  std::uint64_t cardinality() const;
  // The least and the greatest member of a set that is not empty.
  Run bounds() const;
  // About the stored size, in O(1).
  std::size_t approximate_bytes() const { return root_.size; }

  // Builds the tree first, if that was deferred.
  const Subtree& root() const { return origin_ != Origin::kDeferred ? root_ : built_root(); }
  // Null unless the set was made from a DeferredTree.
  const DeferredTree* deferred() const;

  // Whether both are handles on the same tree. Builds neither.
  bool shares_root_with(const Set& other) const {
    return root_ == other.root_ && owner_.get() == other.owner_.get();
  }

  // The rest are facts for merge/choice.h and merge/reading.h. No result depends on them.

  // Whether its bytes come from a SliceSource.
  bool sliced() const { return root_.state == Subtree::State::kSliced; }
  // Whether resident() would have to read from that source.
  bool unread() const { return sliced() && !root_.source()->has_whole(); }
  // How many bytes resident() would have to read: all, or none.
  std::size_t unread_bytes() const { return unread() ? root_.size : 0; }
  // Whether it was opened from a stored value, and not made by an operation.
  bool from_storage() const { return origin_ == Origin::kStored; }

 private:
  enum class Origin : std::uint8_t { kBuilt, kStored, kDeferred };

  static Set open(Ref<const Shared> owner, std::uintptr_t position, std::size_t size,
                  Subtree::State state, Byte version);
  const Subtree& built_root() const;

  Subtree root_;  // of a deferred tree, only the size is set
  Ref<const Shared> owner_;
  Origin origin_ = Origin::kBuilt;
};

class ResidentSet : public Set {
 public:
  ResidentSet() = default;

 private:
  friend class Set;
  friend class OwnedSet;
  explicit ResidentSet(Set set) : Set(std::move(set)) {}
};

class OwnedSet : public ResidentSet {
 public:
  OwnedSet() = default;

  // Whether the other set is sure to be this one: it has the same root, which no other set can get
  // while this one lives, or it borrows equal bytes. Reads nothing from storage.
  bool recognises(const Set& other) const;

 private:
  friend class Set;
  explicit OwnedSet(Set set) : ResidentSet(std::move(set)) {}
};

}  // namespace ist
