#include "tree/set.h"

#include <algorithm>
#include <string>

#include "tree/deferred_tree.h"
#include "tree/node.h"

namespace ist {
namespace {

void check_size(std::size_t size) {
  expect_intact(size >= 1 && size <= kMaxStoredBytes, "its size is impossible");
}

[[noreturn]] void throw_unknown_version(Byte version) {
  throw Error(ErrorKind::kDamaged,
              "a set or map has the unknown format version " + std::to_string(version),
              "It is damaged, or a later release of the extension wrote it.");
}

}  // namespace

Set::Set(const Ref<DeferredTree>& tree)
    : root_{.size = static_cast<std::uint32_t>(tree->stored_bytes())},
      owner_(tree),
      origin_(Origin::kDeferred) {}

inline Set Set::open(Ref<const Shared> owner, std::uintptr_t position, std::size_t size,
                     Subtree::State state, Byte version) {
  if (version == 0 || version > kStoredVersion) throw_unknown_version(version);
  Set set;
  if (size == 1) return set;
  set.root_ = {owner.get(), position + 1, static_cast<std::uint32_t>(size - 1), state};
  set.owner_ = std::move(owner);
  set.origin_ = Origin::kStored;
  return set;
}

Set Set::borrow(Bytes stored) {
  check_size(stored.size());
  return open({}, address_of(stored), stored.size(), Subtree::State::kFlat, stored[0]);
}

Set Set::open(Ref<SharedBytes> stored) {
  const Bytes bytes = stored->bytes();
  check_size(bytes.size());
  return open(std::move(stored), address_of(bytes), bytes.size(), Subtree::State::kFlat, bytes[0]);
}

Set Set::open(Ref<SliceSource> stored, std::size_t size, Byte first_byte) {
  check_size(size);
  return open(std::move(stored), 0, size, Subtree::State::kSliced, first_byte);
}

ResidentSet Set::resident() const {
  return ResidentSet(sliced() ? open(root_.source()->whole()) : *this);
}

OwnedSet Set::owned() const {
  if (empty() || owner_.get() != nullptr) return OwnedSet(resident());
  Ref<SharedBytes> copy = SharedBytes::allocate(root_.size);
  std::memcpy(copy->data(), root_.bytes().data(), root_.size);
  Set set(std::move(copy));
  set.origin_ = origin_;
  return OwnedSet(std::move(set));
}

bool OwnedSet::recognises(const Set& other) const {
  const Subtree theirs = other.sliced() && !other.unread() ? other.resident().root() : other.root();
  if (theirs.owner != nullptr || theirs.empty()) return theirs == root();
  // The next row may bring other borrowed bytes to the same address.
  return root().state == Subtree::State::kFlat &&
         std::ranges::equal(theirs.bytes(), root().bytes());
}

const DeferredTree* Set::deferred() const {
  return origin_ == Origin::kDeferred ? static_cast<const DeferredTree*>(owner_.get()) : nullptr;
}

const Subtree& Set::built_root() const { return deferred()->built().root_; }

std::uint64_t Set::cardinality() const {
  return deferred() != nullptr ? deferred()->members() : summarize(root_).members;
}

Run Set::bounds() const { return ist::open(root()).bounds(); }

}  // namespace ist
