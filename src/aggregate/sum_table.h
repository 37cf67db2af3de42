// Sums values by key, for one range of keys at a time, and gives the sums in order.
#pragma once

#include <algorithm>
#include <bit>

#include "aggregate/key_table.h"
#include "aggregate/sum.h"
#include "base/assert.h"
#include "base/memory.h"
#include "map/carries.h"
#include "map/writer.h"

namespace ist {

// A hash table that fits in the CPU's cache, and whose hash is interpolation: as in a node's ID
// table, a key's slot is its distance from the range's start, shifted. So the slots are nearly in
// order, and dense keys never collide. Keys that cluster in a few slots, such as ids that
// start with a time, are set aside in an ordinary hash table.
class SumTable {
 public:
  static std::size_t most_slots() { return std::bit_floor(tuning.task_items / 2); }
  // That many slots for each key keep collisions rare.
  static constexpr std::size_t kSlotsPerKey = 4;
  static std::size_t slots_for(std::uint64_t keys) {
    return std::bit_ceil(kSlotsPerKey * std::min<std::uint64_t>(keys, most_slots() / kSlotsPerKey));
  }

  SumTable(std::size_t slots, Carries* carries, Fold fold);

  // Keys may then be added whose distance from `first`, shifted, is below the number of slots.
  // That distance must not be 2^64 - 1.
  void start(Key first, unsigned shift) {
    first_ = first;
    shift_ = shift;
  }

  // row_at(i) gives the rows, of which this takes those before the first key above `last`. Returns
  // their number.
  template <class RowAt>
  std::size_t add(std::size_t count, Key last, RowAt row_at) {
    return fold_ == Fold::kSum ? add_rows<true>(count, last, row_at)
                               : add_rows<false>(count, last, row_at);
  }

  // Writes the sums, none of whose keys is above `last`, and returns how many they are. Leaves the
  // table empty.
  std::size_t drain(Key last, MapWriter& out);

 private:
  static constexpr std::size_t kProbes = 6;
  static constexpr std::size_t kSlotsAtOnce = 64;

  struct Slot {
    std::uint64_t tag;  // 1 + the key's distance from first_, or 0 if the slot is free
    Value sum;

    // Whether the slot is free or has that tag. It is one test, since the CPU cannot predict which.
    bool suits(std::uint64_t wanted) const { return std::min(tag, tag ^ wanted) == 0; }
  };

  // A slot holds a least or greatest value with these bits flipped. Then the one to keep is the
  // greater unsigned number, and the 0 of a free slot never wins, so the loop needs no branch.
  Value flipped_bits() const {
    if (fold_ == Fold::kSum) return 0;
    return fold_ == Fold::kLeast ? kMaxKey : kMinKey;
  }

  // Inlined, its loop would run out of registers.
  template <bool kSums, class RowAt>
  [[gnu::noinline]] std::size_t add_rows(std::size_t count, Key last, RowAt row_at) {
    // Copies, which stores to the slots cannot change.
    Slot* const slots = slots_.data();
    const Key first = first_;
    const unsigned shift = shift_;
    const Value flipped = flipped_bits();
    for (std::size_t i = 0; i < count; ++i) {
      const Row row = row_at(i);
      if (row.key > last) return i;
      const std::uint64_t offset = distance(first, row.key);
      IST_ASSERT((offset >> shift) + kProbes <= keys_.size());
      Slot* slot = slots + (offset >> shift);
      if (!slot->suits(offset + 1)) [[unlikely]] {
        const Slot* const end = slot + kProbes;
        for (++slot; slot != end && !slot->suits(offset + 1);) ++slot;
        if (slot == end) {
          set_aside(row);
          continue;
        }
      }
      slot->tag = offset + 1;
      if constexpr (kSums) {
        slot->sum = add_values(slot->sum, row.value, {row.key, row.key}, carries_);
      } else {
        slot->sum = static_cast<Value>(std::max<std::uint64_t>(slot->sum, row.value ^ flipped));
      }
    }
    return count;
  }

  void set_aside(Row row);
  MapEntries take_set_aside();
  std::size_t take_slots(Key last);
  std::size_t merge_with_set_aside(std::size_t count, MapWriter& out);

  Buffer<Slot> slots_;
  Buffer<Key> keys_;
  Buffer<Value> sums_;
  KeyTable set_aside_;
  Vector<Key> set_aside_keys_;
  Vector<Value> set_aside_sums_;
  Carries* carries_;
  Fold fold_;
  Key first_ = 0;
  unsigned shift_ = 0;
};

}  // namespace ist
