#include "frames/moving_union.h"

#include <cstddef>
#include <utility>

#include "tree/small_set.h"

namespace ist {
namespace {

// That many keys are sorted in a few milliseconds, which a cancel can wait for.
constexpr std::size_t kMostWaitingKeys = std::size_t{1} << 16;

}  // namespace

std::uint64_t MovingUnion::cardinality() {
  if (hashed_) return hashed_->size();
  frame_.update(entered_.take(), left_.take());
  return frame_.members().cardinality();
}

void MovingUnion::Rows::add(Key key) {
  keys_.push_back(key);
  if (keys_.size() == kMostWaitingKeys) push_keys();
}

void MovingUnion::Rows::add(const Set& set) {
  if (set.empty()) return;
  const Opened root = open(set.root());
  if (!is_small(root)) return push(Multiset(set));
  const SmallSet small(root.leaf);
  for (const Key key : small.keys()) add(key);
}

Multiset MovingUnion::Rows::take() {
  if (!keys_.empty()) push_keys();
  if (parts_.empty()) return {};
  while (parts_.size() > 1) merge_last_two();
  Multiset all = std::move(parts_.back());
  parts_.clear();
  return all;
}

// Only parts of like size are merged, so that each member takes part in few merges.
void MovingUnion::Rows::push(Multiset rows) {
  parts_.push_back(std::move(rows));
  const auto bytes = [&](std::size_t from_end) {
    return parts_[parts_.size() - from_end].members().approximate_bytes();
  };
  while (parts_.size() > 1 && bytes(2) <= 2 * bytes(1)) merge_last_two();
}

void MovingUnion::Rows::push_keys() {
  push(Multiset::of_keys(keys_));
  keys_.clear();
}

void MovingUnion::Rows::merge_last_two() {
  parts_[parts_.size() - 2].update(parts_.back(), {});
  parts_.pop_back();
}

}  // namespace ist
