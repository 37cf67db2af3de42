#include "aggregate/sum_table.h"

#include <utility>

#include "parallel/cancel.h"
#include "sort/sort.h"

namespace ist {

SumTable::SumTable(std::size_t slots, Carries* carries, Fold fold)
    : slots_(slots + kProbes + kSlotsAtOnce),
      keys_(slots + kProbes),
      sums_(slots + kProbes),
      carries_(carries),
      fold_(fold) {
  std::ranges::fill(slots_, Slot{});
}

void SumTable::set_aside(Row row) {
  if (std::uint64_t* sum = set_aside_.size() == 0 ? nullptr : set_aside_.find(row.key).number) {
    *sum = fold_values(fold_, static_cast<Value>(*sum), row.value, {row.key, row.key}, carries_);
  } else {
    set_aside_.reserve(set_aside_.size() + 1);
    set_aside_.insert(row.key, row.value);
  }
}

// Empties set_aside_, and returns its sums in order.
MapEntries SumTable::take_set_aside() {
  Vector<Key>& keys = set_aside_keys_;
  keys.clear();
  set_aside_.for_each([&](Key key, std::uint64_t /*sum*/) { keys.push_back(key); });
  parallel::sort_unique(keys);
  set_aside_sums_.resize(keys.size());
  std::ranges::transform(keys, set_aside_sums_.begin(),
                         [&](Key key) { return static_cast<Value>(*set_aside_.find(key).number); });
  set_aside_.clear();
  return {keys.data(), keys.data(), set_aside_sums_.data(), keys.size()};
}

std::size_t SumTable::drain(Key last, MapWriter& out) {
  parallel::poll_cancel();
  const std::size_t count = take_slots(last);
  if (set_aside_.size() != 0) return merge_with_set_aside(count, out);
  out.add(MapEntries{keys_.data(), keys_.data(), sums_.data(), count});
  return count;
}

// Empties the slots into keys_ and sums_, in order.
std::size_t SumTable::take_slots(Key last) {
  const std::span<Slot> slots = slots_.first((distance(first_, last) >> shift_) + kProbes);
  Key* const keys = keys_.data();
  Value* const sums = sums_.data();
  const Key first = first_;
  const Value flipped = flipped_bits();
  std::size_t count = 0;
  // Most slots are free, so those in use are found first, 64 at a time.
  for (std::size_t start = 0; start < slots.size(); start += kSlotsAtOnce) {
    Slot* const group = slots.data() + start;
    std::uint64_t used = 0;
#pragma GCC unroll 64
    for (std::size_t i = 1; i <= kSlotsAtOnce; ++i)
      used = 2 * used + (group[kSlotsAtOnce - i].tag != 0);
    for (; used != 0; used &= used - 1) {
      const Slot slot = std::exchange(group[std::countr_zero(used)], {});
      keys[count] = advance(first, slot.tag - 1);
      sums[count++] = slot.sum ^ flipped;
    }
  }
  if (shift_ == 0) return count;
  // No key is more than a few places from its own.
  for (std::size_t i = 1; i < count; ++i) {
    for (std::size_t at = i; at > 0 && keys[at] < keys[at - 1]; --at) {
      std::swap(keys[at], keys[at - 1]);
      std::swap(sums[at], sums[at - 1]);
    }
  }
  return count;
}

// A key that found no slot once never does, so the slots and set_aside_ have no key in common.
std::size_t SumTable::merge_with_set_aside(std::size_t count, MapWriter& out) {
  MapEntries next{keys_.data(), keys_.data(), sums_.data(), count};
  MapEntries other = take_set_aside();
  const std::size_t total = count + other.count;
  for (; other.count > 0; std::swap(next, other)) {
    std::size_t before = 0;
    while (before < next.count && next.firsts[before] < other.firsts[0]) ++before;
    out.add(next.first(before));
    next = next.skip(before);
  }
  out.add(next);
  return total;
}

}  // namespace ist
