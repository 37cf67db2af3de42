// A hash table from keys to 64-bit numbers: the counts of a frame, or the sums that crowd a
// SumTable.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "base/assert.h"
#include "base/key.h"
#include "base/memory.h"

namespace ist {

// Keys lie in buckets of seven, and one byte of each key's hash lets a bucket be searched as one
// word. So a search seldom takes a branch that the CPU cannot predict, and a removal moves no key.
class KeyTable {
 public:
  std::size_t size() const { return size_; }
  // How many keys it has room for.
  std::size_t capacity() const { return buckets_.size() * kMeanKeysPerBucket; }
  void reserve(std::size_t keys) {
    if (keys > capacity() || buckets_.empty()) grow(keys);
  }
  // Keeps its room, unless that is far more than its keys needed.
  void clear();

  // prefetch(), find(), insert() and erase() need a capacity above zero.

  // Starts to load a key's bucket into the CPU's cache. Unless it is inlined, GCC drops the call as
  // one without effect.
  [[gnu::always_inline]] void prefetch(Key key) const {
    const Bucket& bucket = buckets_[first_bucket(hash(key))];
    __builtin_prefetch(&bucket);
    __builtin_prefetch(&bucket.entries[kSlots - 1]);
  }

  // Where a key is, if `number` is not null. It is good until the table changes.
  struct Place {
    std::uint64_t* number;
    std::size_t bucket;
    unsigned slot;
  };

  Place find(Key key) {
    IST_ASSERT(!buckets_.empty());
    const std::uint64_t mixed = hash(key);
    std::size_t index = first_bucket(mixed);
    for (std::size_t left = buckets_.size(); left > 0; --left, index = next(index)) {
      Bucket& bucket = buckets_[index];
      for (auto slots = bucket.slots_with(tag(mixed)); slots != 0; slots &= slots - 1) {
        const unsigned slot = first_of(slots);
        if (bucket.entries[slot].key == key) return {&bucket.entries[slot].number, index, slot};
      }
      if (bucket.passed() == 0) break;
    }
    return {};
  }

  // The key is absent, and there is room for it.
  void insert(Key key, std::uint64_t number) {
    IST_ASSERT(size_ < capacity() && find(key).number == nullptr);
    const std::uint64_t mixed = hash(key);
    std::size_t index = first_bucket(mixed);
    for (; buckets_[index].slots_with(kFree) == 0; index = next(index)) {
      if (buckets_[index].passed() != kManyPassed) buckets_[index].tags += kOnePassed;
    }
    Bucket& bucket = buckets_[index];
    const unsigned slot = first_of(bucket.slots_with(kFree));
    bucket.tags |= tag(mixed) << (8 * slot);
    bucket.entries[slot] = {key, number};
    ++size_;
  }

  void erase(Key key, const Place& place) {
    IST_ASSERT(place.number != nullptr && place.number == find(key).number);
    for (std::size_t index = first_bucket(hash(key)); index != place.bucket; index = next(index)) {
      if (buckets_[index].passed() != kManyPassed) buckets_[index].tags -= kOnePassed;
    }
    buckets_[place.bucket].tags &= ~(std::uint64_t{0xFF} << (8 * place.slot));
    --size_;
  }

  // Calls visit(key, number) for each key, in no order.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const Bucket& bucket : buckets_) {
      for (auto slots = bucket.slots_with(kFree) ^ kAllSlots; slots != 0; slots &= slots - 1) {
        const Entry& entry = bucket.entries[first_of(slots)];
        visit(entry.key, entry.number);
      }
    }
  }

 private:
  static constexpr unsigned kSlots = 7;
  static constexpr std::size_t kMeanKeysPerBucket = 5;

  // A set of slots has the top bit of each one's byte.
  static constexpr std::uint64_t kAllSlots = 0x0080808080808080;
  static constexpr std::uint64_t kFree = 0;
  static constexpr std::uint64_t kOnePassed = std::uint64_t{1} << (8 * kSlots);
  static constexpr std::uint64_t kManyPassed = 0xFF;  // this count never falls again

  struct Entry {
    Key key;
    std::uint64_t number;
  };

  struct Bucket {
    // A byte for each slot, which is kFree or its key's tag. The last byte is passed().
    std::uint64_t tags;
    std::uint64_t padding;  // to two cache lines
    std::array<Entry, kSlots> entries;

    // How many keys found this bucket full, and lie in a later one.
    std::uint64_t passed() const { return tags / kOnePassed; }

    std::uint64_t slots_with(std::uint64_t tag) const {
      constexpr std::uint64_t kLowBits = 0x7F7F7F7F7F7F7F7F;
      const std::uint64_t differences = tags ^ (tag * 0x0101010101010101);
      return ~(((differences & kLowBits) + kLowBits) | differences) & kAllSlots;
    }
  };

  void grow(std::size_t keys);

  // Two rounds of mixing, since ids are often evenly spaced.
  std::uint64_t hash(Key key) const {
    constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
    const std::uint64_t mixed = (static_cast<std::uint64_t>(key) ^ seed_) * kGoldenRatio;
    return (mixed ^ (mixed >> 32)) * kGoldenRatio;
  }
  static std::uint64_t tag(std::uint64_t hash) { return (hash >> 24 & 0x7F) | 0x80; }
  static unsigned first_of(std::uint64_t slots) { return std::countr_zero(slots) / 8; }

  std::size_t first_bucket(std::uint64_t hash) const { return hash >> shift_; }
  std::size_t next(std::size_t bucket) const { return (bucket + 1) & (buckets_.size() - 1); }

  Vector<Bucket> buckets_;  // a power of two
  std::uint64_t seed_ = 0;  // from an address, so that no list of keys collides every time
  unsigned shift_ = 0;
  std::size_t size_ = 0;
};

}  // namespace ist
