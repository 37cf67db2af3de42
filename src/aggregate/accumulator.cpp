#include "aggregate/accumulator.h"

#include <algorithm>

#include "aggregate/size_estimate.h"
#include "base/assert.h"
#include "base/tuning.h"
#include "formula/evaluate.h"
#include "leaf/codec/decode.h"
#include "parallel/parallel_for.h"
#include "set/algebra.h"
#include "tree/builder.h"
#include "tree/node.h"

namespace ist {
namespace {

// Waiting input may grow to a few times the size of the tree. One fold costs O(tree) at most, so
// all folds together cost O(input).
constexpr std::size_t kPendingBytesPerTreeByte = 4;
constexpr std::size_t kMinPendingSetBytes = std::size_t{4} << 20;
constexpr std::size_t kMinIntersectedBytes = std::size_t{64} << 10;

// The buffer of keys doubles until the first fold. After that it grows with the number of distinct
// members: many repeats keep it small, and many members keep folds rare.
constexpr std::size_t kFirstPendingKeys = 64;
constexpr std::size_t kFirstFoldKeys = 1024;
constexpr std::size_t kPendingKeysPerMember = 8;
constexpr std::size_t kMaxKeysByMembers = std::size_t{1} << 20;
constexpr std::size_t kSparseGrowth = 4;

// Sorting the members of a set this small costs less than a merge with it.
constexpr std::size_t kTinySet = 64;

// What a waiting set costs beside its bytes.
constexpr std::size_t kSetOverhead = 2 * sizeof(Set) + sizeof(SharedBytes);

bool waits_unread(const Set& set, Readable readable) {
  return readable == Readable::kToTheEnd && set.unread();
}

std::size_t bytes_to_wait(const Set& set, Readable readable) {
  return waits_unread(set, readable) ? set.root().source()->footprint() : set.approximate_bytes();
}

}  // namespace

Accumulator::Accumulator(SetOp op, const Set& first, Readable readable) : op_(op) {
  IST_ASSERT(op != SetOp::kExcept);
  if (waits_unread(first, readable)) {
    has_folded_ = op != SetOp::kIntersect;
    wait(first, readable);
  } else {
    folded_ = first.owned();
  }
}

void Accumulator::add(Key key) {
  IST_ASSERT(op_ == SetOp::kUnion);
  make_room(1);
  try_add(key);
}

void Accumulator::make_room(std::size_t keys) {
  if (pending_count_ + keys <= pending_.size()) return;
  if (pending_.size() < kFirstFoldKeys) {
    return resize_pending(std::max(2 * (pending_count_ + keys), kFirstPendingKeys));
  }
  if (append_if_ascending()) return;
  // Keys as sparse as hashes take nearly as much room in a tree, so they go on waiting.
  if (kPendingBytesPerTreeByte * estimate_stored_bytes(pending_.first(pending_count_)) >=
      pending_.size() * sizeof(Key)) {
    return resize_pending(kSparseGrowth * pending_.size());
  }
  fold_ascending();
  fold(take_keys());
  const std::size_t by_members =
      kPendingKeysPerMember *
      std::min<std::uint64_t>(folded_.cardinality(), kMaxKeysByMembers / kPendingKeysPerMember);
  const std::size_t by_bytes = kPendingBytesPerTreeByte * folded_.approximate_bytes() / sizeof(Key);
  const std::size_t size =
      std::min(std::max(by_members, by_bytes), kPendingKeysPerMember * pending_.size());
  if (size >= pending_.size() + pending_.size() / 4) resize_pending(size);
}

void Accumulator::resize_pending(std::size_t size) {
  if (pending_count_ == 0) pending_ = Buffer<Key>();
  Buffer<Key> larger(size);
  parallel::for_ranges(
      pending_count_, 8 * tuning.task_items, [&](std::size_t begin, std::size_t end) {
        std::copy(pending_.data() + begin, pending_.data() + end, larger.data() + begin);
      });
  pending_ = std::move(larger);
}

void Accumulator::add(const Set& set, Readable readable) {
  if (op_ == SetOp::kIntersect) {
    if (set.empty()) {
      has_folded_ = true;
      folded_ = OwnedSet();
    }
    // An intersection mostly shrinks, and an empty one needs no more input. So a set waits only if
    // it takes much less memory than the result so far.
    if (has_folded_ && 2 * bytes_to_wait(set, readable) >= folded_.approximate_bytes())
      return fold(set);
  } else if (set.empty()) {
    return;
  } else if (op_ == SetOp::kUnion && !set.unread()) {
    const Opened root = open(set.root());
    if (root.is_leaf && root.leaf.encoding == Encoding::kPacked && root.leaf.members <= kTinySet) {
      make_room(root.leaf.members + kSlack<Key>);
      decode_keys(root.leaf, 0, reinterpret_cast<std::uint64_t*>(pending_.data() + pending_count_));
      pending_count_ += root.leaf.members;
      return;
    }
  }
  wait(set, readable);
  const std::size_t least = op_ == SetOp::kIntersect ? kMinIntersectedBytes : kMinPendingSetBytes;
  if (pending_set_bytes_ >= std::max(least, 2 * folded_.approximate_bytes())) fold_sets();
}

void Accumulator::wait(const Set& set, Readable readable) {
  pending_sets_.push_back(waits_unread(set, readable) ? set : set.owned());
  pending_set_bytes_ += bytes_to_wait(set, readable) + kSetOverhead;
  pending_input_bytes_ += set.approximate_bytes() + kSetOverhead;
}

void Accumulator::fold(const Set& set) { folded_ = combine(op_, folded_, set).owned(); }

Set Accumulator::take_keys() {
  return build_from_keys(pending_.first(std::exchange(pending_count_, 0)));
}

// Keys that come in order, as from an index or a serial column, need no sort and no merge. So their
// buffer need not grow, and stays in the CPU's cache.
bool Accumulator::append_if_ascending() {
  const std::span<const Key> keys = pending_.first(pending_count_);
  if (keys.empty() || (ascending_ && keys.front() <= last_ascending_) ||
      std::ranges::adjacent_find(keys, std::greater_equal()) != keys.end()) {
    return false;
  }
  if (!ascending_) ascending_.emplace();
  ascending_->add_keys(keys);
  last_ascending_ = keys.back();
  pending_count_ = 0;
  return true;
}

void Accumulator::fold_ascending() {
  if (!ascending_) return;
  const Set ascending = ascending_->finish();
  ascending_.reset();
  fold(ascending);
}

void Accumulator::fold_sets() {
  if (pending_sets_.empty()) return;
  // If the tree is larger than all waiting sets, they are combined first and applied as one batch.
  if (folded_.approximate_bytes() > pending_input_bytes_) {
    fold(combine_many(op_, pending_sets_));
  } else {
    if (!folded_.empty() || is_settled())
      pending_sets_.push_back(std::exchange(folded_, OwnedSet()));
    folded_ = combine_many(op_, pending_sets_).owned();
  }
  has_folded_ = true;
  pending_sets_.clear();
  pending_set_bytes_ = pending_input_bytes_ = 0;
}

void Accumulator::save_memory() {
  if (pending_input_bytes_ <= 2 * pending_set_bytes_) fold_sets();
}

Vector<Set> Accumulator::operands() {
  if (pending_sets_.empty()) return {result()};
  fold_ascending();
  if (pending_count_ != 0) wait(take_keys(), Readable::kInCall);
  Vector<Set> sets = pending_sets_;
  if (has_folded_) sets.push_back(folded_);
  return sets;
}

// A window asks again after each row, and then counting all inputs anew would be quadratic.
std::uint64_t Accumulator::cardinality() {
  if (pending_sets_.empty() || std::exchange(was_counted_, true)) return result().cardinality();
  return count_combined(op_, operands());
}

const OwnedSet& Accumulator::result() {
  if (ascending_) append_if_ascending();
  fold_ascending();
  if (pending_count_ > tuning.task_items && pending_sets_.empty() && folded_.empty()) {
    folded_ = build_from_keys_for_storing(pending_.first(std::exchange(pending_count_, 0))).owned();
    pending_ = Buffer<Key>();
  } else if (pending_count_ != 0 && pending_sets_.empty()) {
    folded_ = combine_for_storing(op_, folded_, take_keys()).owned();
  } else if (pending_count_ != 0) {
    wait(take_keys(), Readable::kInCall);
  }
  fold_sets();
  return folded_;
}

std::size_t Accumulator::memory_bytes() const {
  return folded_.approximate_bytes() + pending_set_bytes_ + pending_.size() * sizeof(Key) +
         (ascending_ ? ascending_->memory_bytes() : 0);
}

}  // namespace ist
