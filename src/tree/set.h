// An immutable set: a handle on the root of an interpolation search tree. A copy costs O(1).
// Operations on damaged stored bytes throw Error(kDamaged) where they meet the damage.
#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "base/key.h"
#include "base/shared.h"
#include "tree/subtree.h"

namespace ist {

// The first byte of a stored value.
inline constexpr Byte kStoredVersion = 1;

class Draft;

class Set {
 public:
  Set() = default;
  // Shares the subtree's owner.
  explicit Set(const Subtree& root) : root_(root), owner_(Ref<const Shared>::share(root.owner)) {}

  // Each opens a stored value in O(1), and checks only its version.
  static Set borrow(Bytes stored);  // the bytes must outlive the set; allocates nothing
  static Set open(const Ref<Image>& stored);
  static Set open(const Ref<SliceSource>& stored, std::size_t size);

  // The same set with all its bytes in memory. They may still be borrowed.
  Set resident() const;
  // Whether reading only the slices for that many searches costs less than that.
  bool suits_slices(std::uint64_t searches) const;
  // The same set with no tie to borrowed bytes or a SliceSource; O(1) if it has none.
  // An operation may return one of its operands, so call this on any result that is to outlive
  // them.
  Set owned() const;

  bool empty() const { return root_.empty(); }
  std::uint64_t cardinality() const;
  // The least and the greatest member of a set that is not empty.
  Run bounds() const;
  // About the stored size, in O(1).
  std::size_t approximate_bytes() const { return root_.size; }

  const Subtree& root() const {
    return root_.state != Subtree::State::kDraft ? root_ : built_root();
  }
  const Draft* draft() const;
  bool sliced() const { return root_.state == Subtree::State::kSliced; }
  // Sliced, and its source has not been read whole.
  bool unread() const;
  // Whether it was opened from a stored value, and not made by an operation.
  bool from_storage() const { return from_storage_; }

 private:
  static Set open(const Shared* owner, std::uintptr_t position, std::size_t size,
                  Subtree::State state, Byte version);
  const Subtree& built_root() const;

  Subtree root_;
  Ref<const Shared> owner_;
  bool from_storage_ = false;
};

}  // namespace ist
