#include "frames/multiset.h"

#include <utility>

#include "set/algebra.h"
#include "sort/sort.h"
#include "tree/builder.h"

namespace ist {
namespace {

// Most operands here are empty, and combine() would open the other one first.
Set common(const Set& a, const Set& b) {
  return a.empty() || b.empty() ? Set() : combine(SetOp::kIntersect, a, b);
}

Set minus(const Set& a, const Set& b) {
  return a.empty() || b.empty() ? a : combine(SetOp::kExcept, a, b);
}

Set flipped(const Set& a, const Set& b) {
  if (a.empty()) return b;
  return b.empty() ? a : combine(SetOp::kXor, a, b);
}

}  // namespace

Multiset Multiset::of_keys(std::span<Key> keys) {
  parallel::sort_keeping_repeats(keys);
  Vector<Vector<Key>> keys_by_bit;
  std::size_t distinct = 0;
  for (std::size_t first = 0, end = 0; first < keys.size(); first = end) {
    const Key key = keys[first];
    while (end < keys.size() && keys[end] == key) ++end;
    keys[distinct++] = key;
    for (std::size_t bit = 0, repeats = end - first - 1; repeats != 0; ++bit, repeats >>= 1) {
      if (bit == keys_by_bit.size()) keys_by_bit.emplace_back();
      if ((repeats & 1) != 0) keys_by_bit[bit].push_back(key);
    }
  }
  Multiset result(build_from_sorted(keys.first(distinct)));
  for (const Vector<Key>& repeated : keys_by_bit) {
    result.repeats_.push_back(build_from_sorted(repeated));
  }
  return result;
}

Multiset Multiset::of_counts(const KeyCounts& counts) {
  std::uint64_t bits_in_use = 0;
  Multiset result(counts.keys_where([&](std::uint64_t count) {
    bits_in_use |= count - 1;
    return true;
  }));
  for (std::uint64_t bit = 1; bit <= bits_in_use; bit <<= 1) {
    result.repeats_.push_back(
        counts.keys_where([&](std::uint64_t count) { return ((count - 1) & bit) != 0; }));
  }
  return result;
}

void Multiset::update(const Multiset& added, const Multiset& removed) {
  const Set again = common(added.members_, members_);
  const Set gained = minus(added.members_, again);
  add_repeats(again, 0);
  for (std::size_t bit = 0; bit < added.repeats_.size(); ++bit) {
    add_repeats(added.repeats_[bit], bit);
  }

  for (std::size_t bit = 0; bit < removed.repeats_.size(); ++bit) {
    subtract_repeats(removed.repeats_[bit], bit);
  }
  const Set lost = without_repeated(removed.members_);
  subtract_repeats(minus(removed.members_, lost), 0);
  while (!repeats_.empty() && repeats_.back().empty()) repeats_.pop_back();

  if (gained.cardinality() + lost.cardinality() <= kMaxMembers) {
    members_ = flipped(members_, flipped(gained, lost));
  } else {  // together they could be too many for one set
    members_ = flipped(minus(members_, lost), minus(gained, lost));
  }
}

// Binary addition of 2^bit, for all members of `carry` at once.
void Multiset::add_repeats(Set carry, std::size_t bit) {
  for (; !carry.empty(); ++bit) {
    if (bit >= repeats_.size()) repeats_.resize(bit + 1);
    Set next = common(carry, repeats_[bit]);
    repeats_[bit] = flipped(repeats_[bit], carry);
    carry = std::move(next);
  }
}

void Multiset::subtract_repeats(Set borrow, std::size_t bit) {
  for (; !borrow.empty() && bit < repeats_.size(); ++bit) {
    Set next = minus(borrow, repeats_[bit]);
    repeats_[bit] = flipped(repeats_[bit], borrow);
    borrow = std::move(next);
  }
}

Set Multiset::without_repeated(Set set) const {
  for (const Set& repeated : repeats_) set = minus(set, repeated);
  return set;
}

}  // namespace ist
