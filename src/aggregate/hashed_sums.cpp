#include "aggregate/hashed_sums.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "parallel/cancel.h"
#include "sort/sort.h"

namespace ist {
namespace {

constexpr std::size_t kFirstSlots = 64;
constexpr std::size_t kSlotsPerKey = 4;
constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;

}  // namespace

// The key's slot, or the free one that it would take. The table's address seeds the hash, so that
// no list of keys collides every time.
std::size_t HashedSums::place_of(Key key) const {
  std::uint64_t hash = static_cast<std::uint64_t>(key) ^ reinterpret_cast<std::uintptr_t>(this);
  hash *= kGoldenRatio;
  std::size_t place = (hash ^ hash >> 32) * kGoldenRatio >> shift_;
  while (is_used_[place] != 0 && slots_[place].key != key)
    place = (place + 1) & (slots_.size() - 1);
  return place;
}

void HashedSums::grow() {
  parallel::poll_cancel();
  const std::size_t size = std::max(kFirstSlots, 2 * slots_.size());
  const Vector<Slot> slots = std::exchange(slots_, Vector<Slot>(size));
  const Vector<std::uint8_t> was_used = std::exchange(is_used_, Vector<std::uint8_t>(size));
  shift_ = 64 - std::countr_zero(size);
  for (std::size_t i = 0; i < slots.size(); ++i) {
    if (was_used[i] == 0) continue;
    const std::size_t place = place_of(slots[i].key);
    slots_[place] = slots[i];
    is_used_[place] = 1;
  }
}

void HashedSums::add(Row row, Carries* carries) {
  if (kSlotsPerKey * keys_.size() >= slots_.size()) grow();
  const std::size_t place = place_of(row.key);
  Slot& slot = slots_[place];
  if (is_used_[place] != 0) {
    slot.sum = add_values(slot.sum, row.value, {row.key, row.key}, carries);
    return;
  }
  keys_.push_back(row.key);
  slot = {row.key, row.value};
  is_used_[place] = 1;
}

MapEntries HashedSums::drain() {
  sorted_keys_.swap(keys_);
  keys_.clear();
  parallel::sort_unique(sorted_keys_);
  sums_.resize(sorted_keys_.size());
  std::ranges::transform(sorted_keys_, sums_.begin(),
                         [&](Key key) { return slots_[place_of(key)].sum; });
  // After one large cluster, clearing the table must not slow the small ones down.
  if (slots_.size() > kFirstSlots * kSlotsPerKey * sums_.size()) {
    slots_ = Vector<Slot>();
    is_used_ = Vector<std::uint8_t>();
  }
  std::ranges::fill(is_used_, 0);
  return {sorted_keys_.data(), sorted_keys_.data(), sums_.data(), sums_.size()};
}

}  // namespace ist
