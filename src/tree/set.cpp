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

}  // namespace

Set Set::open(Subtree whole_value, Byte version) {
  if (version != kStoredVersion) {
    throw Error(ErrorKind::kDamaged,
                "intset_ist value has the unknown format version " + std::to_string(version),
                "It is damaged, or a later release of the extension wrote it.");
  }
  if (--whole_value.size == 0) return {};
  ++whole_value.position;
  Set set(whole_value);
  set.from_storage_ = true;
  return set;
}

Set Set::borrow(Bytes stored) {
  check_size(stored.size());
  return open(Subtree::flat(nullptr, stored), stored[0]);
}

Set Set::open(const Ref<Image>& stored) {
  check_size(stored->bytes().size());
  return open(Subtree::flat(stored.get(), stored->bytes()), stored->bytes()[0]);
}

Set Set::open(const Ref<SliceSource>& stored, std::size_t size) {
  check_size(size);
  const Subtree value{stored.get(), 0, static_cast<std::uint32_t>(size), Subtree::State::kSliced};
  return open(value, *stored->slice(0, 1));
}

Set Set::resident() const {
  return sliced() ? open(static_cast<const SliceSource*>(root_.owner)->whole()) : *this;
}

Set Set::ready_for(std::uint64_t searches) const {
  if (sliced() && searches <= root_.size / kBytesPerSlicedSearch &&
      !static_cast<const SliceSource*>(root_.owner)->has_whole()) {
    return *this;
  }
  return resident();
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
