#include "tree/set.h"

#include <string>

#include "tree/draft.h"
#include "tree/node.h"

namespace ist {
namespace {

// A search in slices costs about as much as reading this many bytes of the whole value.
constexpr std::uint64_t kBytesPerSlicedSearch = 16 << 10;

void check_size(std::size_t size) {
  expect_intact(size >= 1 && size <= kMaxStoredBytes, "its size is impossible");
}

[[noreturn]] void throw_unknown_version(Byte version) {
  throw Error(ErrorKind::kDamaged,
              "intset_ist value has the unknown format version " + std::to_string(version),
              "It is damaged, or a later release of the extension wrote it.");
}

}  // namespace

inline Set Set::open(const Shared* owner, std::uintptr_t position, std::size_t size,
                     Subtree::State state, Byte version) {
  if (version != kStoredVersion) throw_unknown_version(version);
  Set set;
  if (size == 1) return set;
  set.root_ = {owner, position + 1, static_cast<std::uint32_t>(size - 1), state};
  set.owner_ = Ref<const Shared>::share(owner);
  set.from_storage_ = true;
  return set;
}

Set Set::borrow(Bytes stored) {
  check_size(stored.size());
  return open(nullptr, address_of(stored), stored.size(), Subtree::State::kFlat, stored[0]);
}

Set Set::open(const Ref<Image>& stored) {
  const Bytes bytes = stored->bytes();
  check_size(bytes.size());
  return open(stored.get(), address_of(bytes), bytes.size(), Subtree::State::kFlat, bytes[0]);
}

Set Set::open(const Ref<SliceSource>& stored, std::size_t size) {
  check_size(size);
  return open(stored.get(), 0, size, Subtree::State::kSliced, *stored->slice(0, 1));
}

Set Set::resident() const {
  return sliced() ? open(static_cast<const SliceSource*>(root_.owner)->whole()) : *this;
}

bool Set::unread() const {
  return sliced() && !static_cast<const SliceSource*>(root_.owner)->has_whole();
}

bool Set::suits_slices(std::uint64_t searches) const {
  return searches <= root_.size / kBytesPerSlicedSearch && unread();
}

Set Set::owned() const {
  if (empty() || root_.owner != nullptr) return resident();
  const Ref<Image> copy = Image::allocate(root_.size);
  std::memcpy(copy->data(), root_.bytes().data(), root_.size);
  Set set(Subtree::flat(copy.get(), copy->bytes()));
  set.from_storage_ = from_storage_;
  return set;
}

const Draft* Set::draft() const {
  return root_.state == Subtree::State::kDraft ? static_cast<const Draft*>(root_.owner) : nullptr;
}

const Subtree& Set::built_root() const { return draft()->built().root_; }

std::uint64_t Set::cardinality() const {
  return draft() != nullptr ? draft()->members() : summarize(root_).members;
}

Run Set::bounds() const { return ist::open(root()).bounds(); }

}  // namespace ist
