// Turns ascending entries into the leaves of a map.
#pragma once

#include <span>

#include "base/assert.h"
#include "base/memory.h"
#include "base/tuning.h"
#include "leaf/write/encoder.h"
#include "map/map_leaf.h"

namespace ist {

// A set's LeafWriter encodes the keys of a few thousand entries at a time, and each leaf that it
// makes then gets its values. What each call adds lies above all before it.
class MapWriter {
 public:
  explicit MapWriter(LeafSink sink);

  void add(MapEntry entry) {
    IST_ASSERT(entry.first <= entry.last && (count_ == 0 || waiting().last() < entry.first));
    if (count_ == full_) make_room();
    if (has_runs_ || entry.first != entry.last) return add_run(entry);
    firsts_[count_] = entry.first;
    values_[count_++] = entry.value;
  }
  void add(MapEntries entries);
  // Links the leaf as it is, unless it or what waits before it is small enough to be worth joining.
  void add(const Leaf& leaf);

  // Puts all that waits into leaves. More may be added afterwards.
  void finish();

 private:
  MapEntries waiting() const { return {firsts_, has_runs_ ? lasts_ : firsts_, values_, count_}; }
  void add_run(MapEntry entry);
  void make_room();
  void find_runs();
  void write_first(std::size_t count);
  bool is_smaller_in_groups(MapEntries runs);
  void write_key_by_key(MapEntries runs);
  void write_leaves(MapEntries entries);
  std::size_t group_values(MapEntries runs, Run within);

  LeafSink sink_;
  std::size_t fresh_ = 4 * tuning.leaf_keys;  // entries that are written together
  std::size_t full_ = fresh_ + fresh_ / 2;    // so that those which are left are not too few
  Buffer<Key> arrays_;
  Key* firsts_;
  Key* lasts_;  // only while has_runs_
  Value* values_;
  Key* spare_keys_;  // also for the sizes of groups
  Value* spare_values_;
  std::size_t count_ = 0;
  bool has_runs_ = false;
  DecodedLeaf decoded_;
};

// Room for any leaf, and for what its writers scribble behind it.
using LeafRoom = Byte[kMaxLeafBytes + kVectorBytes];

// Writes what follows the keys of a leaf. With `group_sizes`, there is a value for each group.
Byte* put_values(std::span<const Value> values, const Value* group_sizes, Byte* out);

// Copies a set's leaf, and puts those values behind it. Throws Error(kLimit).
void put_map_leaf(const Leaf& keys, std::span<const Value> values, const Value* group_sizes,
                  LeafSink sink);

// The same for the bytes that put_values() wrote.
void put_map_leaf(const Leaf& keys, Bytes values, LeafSink sink);

// The JoinLeaves of maps.
void join_map_leaves(std::span<const Leaf> leaves, LeafSink sink);

}  // namespace ist
