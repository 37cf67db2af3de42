#include "frames/key_counts.h"

#include <algorithm>
#include <utility>

#include "base/bytes.h"
#include "set/algebra.h"
#include "set/members.h"
#include "sort/sort.h"
#include "tree/builder.h"
#include "tree/small_set.h"

namespace ist {
namespace {

// Runs are far cheaper to handle whole, and so are bitmaps if they are flipped. So a set earns work
// on a few members, or on as many as its bytes stand for. A refusal is final, so what a set leaves
// unused is saved for an odd one of runs.
constexpr std::uint64_t kMembersForAnySet = 256;
constexpr std::uint64_t kMostSavedMembers = std::uint64_t{1} << 16;
constexpr std::uint64_t kLeastBitsToCount = 1;
constexpr std::uint64_t kLeastBitsToFlip = 12;

constexpr std::uint64_t kMostArrayBytesPerKey = 128;
constexpr std::uint64_t kMostArrayBytes = std::uint64_t{64} << 20;
// In the array, this says that the key's count is in the table.
constexpr std::uint8_t kInTable = 255;

// Many counts lie outside the CPU's cache, so that of a later key is fetched early.
constexpr std::size_t kPrefetchDistance = 24;

// That many keys are sorted in a few milliseconds, which a cancel can wait for.
constexpr std::size_t kMostNotedFlips = std::size_t{1} << 19;

unsigned changed(unsigned count, KeyCounts::Change change) {
  if (change == KeyCounts::Change::kAdd) return count + 1;
  return change == KeyCounts::Change::kFlip ? count ^ 1 : count - std::min(count, 1U);
}

// Sorts the keys, and returns those that occur an odd number of times.
std::span<const Key> odd_ones(std::span<Key> keys) {
  parallel::sort_keeping_repeats(keys);
  std::size_t kept = 0;
  for (const Key key : keys) {
    if (kept > 0 && keys[kept - 1] == key) {
      --kept;
    } else {
      keys[kept++] = key;
    }
  }
  return keys.first(kept);
}

}  // namespace

template <class Visit>
void KeyCounts::for_each(const Visit& visit) const {
  for (std::size_t word = 0; word < array_.size(); word += 8) {
    if (load<std::uint64_t>(&array_[word]) == 0) continue;
    for (std::size_t i = word; i < word + 8; ++i) {
      if (array_[i] != 0 && array_[i] != kInTable) visit(advance(array_start_, i), array_[i]);
    }
  }
  table_.for_each(visit);
}

bool KeyCounts::try_apply(Change change, Key key) {
  if (change != Change::kSubtract && table_.size() >= most_keys_) return false;
  apply(change, {&key, 1});
  consider_array();
  return true;
}

bool KeyCounts::try_apply(Change change, const Set& set) {
  if (set.empty()) return true;
  const std::uint64_t members = set.cardinality();
  const std::uint64_t least_bits = change == Change::kFlip ? kLeastBitsToFlip : kLeastBitsToCount;
  const std::uint64_t earned =
      saved_members_ + std::max(kMembersForAnySet, 8 * set.approximate_bytes() / least_bits);
  if (members > earned || (change != Change::kSubtract && table_.size() + members > most_keys_))
    return false;
  saved_members_ = std::min(earned - members, kMostSavedMembers);
  if (const Opened root = open(set.root()); is_small(root)) {
    apply(change, SmallSet(root.leaf).keys());
  } else {
    KeyReader reader(set);
    for (auto keys = reader.next(); !keys.empty(); keys = reader.next()) apply(change, keys);
  }
  consider_array();
  return true;
}

const Set& KeyCounts::members() {
  // If this call fails, the next one cannot trust flipped_.
  if (std::exchange(rebuild_, true)) {
    members_ = keys_where([](std::uint64_t /*count*/) { return true; });
  } else if (!flipped_.empty()) {
    members_ = combine(SetOp::kXor, members_, build_from_sorted(odd_ones(flipped_)));
  }
  flipped_.clear();
  rebuild_ = false;
  return members_;
}

Set KeyCounts::keys_where(FunctionRef<bool(std::uint64_t count)> test) const {
  const Buffer<Key> keys(size());
  std::size_t found = 0;
  for_each([&](Key key, std::uint64_t count) {
    if (test(count)) keys[found++] = key;
  });
  return build_from_keys(keys.first(found));
}

void KeyCounts::apply(Change change, std::span<const Key> keys) {
  table_.reserve(table_.size() + (change == Change::kSubtract ? 0 : keys.size()));
  // Copies, since to the compiler a store of a byte may change any member.
  const std::span<std::uint8_t> array = array_;
  const Key start = array_start_;
  std::size_t in_array = in_array_;

  const auto prefetch = [&](Key key) __attribute__((always_inline)) {
    const std::uint64_t offset = distance(start, key);
    if (offset < array.size()) return __builtin_prefetch(&array[offset]);
    table_.prefetch(key);
  };
  for (const Key key : keys.first(std::min(keys.size(), kPrefetchDistance))) prefetch(key);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (i + kPrefetchDistance < keys.size()) prefetch(keys[i + kPrefetchDistance]);
    const std::uint64_t offset = distance(start, keys[i]);
    if (offset >= array.size() || array[offset] == kInTable) {
      apply_in_table(change, keys[i]);
      continue;
    }
    const unsigned before = array[offset];
    const unsigned after = changed(before, change);
    array[offset] = static_cast<std::uint8_t>(after);
    in_array += static_cast<std::size_t>(after != 0) - static_cast<std::size_t>(before != 0);
    if (after == kInTable) [[unlikely]] {
      table_.insert(keys[i], after);
      --in_array;
    }
    if (!rebuild_ && (before == 0) != (after == 0)) note_flip(keys[i]);
  }
  in_array_ = in_array;
}

inline void KeyCounts::apply_in_table(Change change, Key key) {
  const KeyTable::Place place = table_.find(key);
  if (place.number == nullptr) {
    if (change == Change::kSubtract) return;
    table_.insert(key, 1);
    note_flip(key);
  } else if (change == Change::kAdd) {
    ++*place.number;
  } else if (--*place.number == 0) {
    table_.erase(key, place);
    if (const auto offset = distance(array_start_, key); offset < array_.size()) array_[offset] = 0;
    note_flip(key);
  }
}

// Moves the counts to an array if the keys lie close together. Finding that out visits all keys, so
// it is done only each time that their number has doubled.
void KeyCounts::consider_array() {
  if (size() < next_size_to_consider_ || !array_.empty()) return;
  next_size_to_consider_ = 2 * size();
  Run bounds{kMaxKey, kMinKey};
  table_.for_each([&](Key key, std::uint64_t /*count*/) {
    bounds = {std::min(bounds.first, key), std::max(bounds.last, key)};
  });
  const std::uint64_t range = distance(bounds.first, bounds.last);
  if (range >= std::min(kMostArrayBytes, kMostArrayBytesPerKey * size())) return;

  // Whole words, with some room for newer ids. Offsets wrap around, as distance() does.
  array_.resize((range + range / 8 + 8) / 8 * 8);
  array_start_ = bounds.first;
  KeyTable large_counts;
  table_.for_each([&](Key key, std::uint64_t count) {
    array_[distance(array_start_, key)] = std::min<std::uint64_t>(count, kInTable);
    if (count < kInTable) {
      ++in_array_;
    } else {
      large_counts.reserve(large_counts.size() + 1);
      large_counts.insert(key, count);
    }
  });
  table_ = std::move(large_counts);
}

// Building the set from all counts costs no more than that many flips do.
inline void KeyCounts::note_flip(Key key) {
  if (rebuild_) return;
  flipped_.push_back(key);
  rebuild_ = flipped_.size() >=
             std::min(table_.capacity() + in_array_ + array_.size() / 64, kMostNotedFlips);
}

}  // namespace ist
