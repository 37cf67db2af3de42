// A leaf of a map: the leaf of its keys, and behind it their values (docs/stored-format.md).
#pragma once

#include <cstddef>
#include <optional>

#include "base/memory.h"
#include "leaf/leaf.h"
#include "map/kernels.h"
#include "map/numbers.h"

namespace ist {

// Where the parts of a leaf lie. The values go by the position of a key in the leaf: either each
// key has its own, or each group of neighbours shares one.
struct MapLeaf {
  Leaf keys{};  // a valid leaf of a set
  bool grouped = false;
  StoredNumbers values;
  StoredNumbers group_sizes;  // of all groups but the last
  std::size_t size = 0;

  // The leaf at the front of the bytes. Throws Error(kDamaged).
  static MapLeaf leading(Bytes bytes);
  // A leaf as the tree gives it.
  static MapLeaf of(const Leaf& leaf);

  std::optional<Value> find(Key key) const;
  // Writes the size of every group, the last included. `sizes` has slack.
  void decode_group_sizes(Value* sizes) const;
};

// The entries of one leaf at a time. Where each key has its own value, the keys and the values are
// each decoded when they are first asked for. Its arrays have slack.
class DecodedLeaf {
 public:
  void open(const Leaf& leaf);
  // Takes a leaf of a set for one of a map whose keys all have that value. A bitmap comes in parts,
  // so this starts near `from`, and returns the key up to which it has decoded.
  Key open_members(const Leaf& leaf, Key from, Value value);

  std::size_t count() const { return count_; }
  bool has_runs() const { return has_runs_; }
  Key* firsts();
  Key* lasts() { return has_runs_ ? array(1) : firsts(); }
  const Value* values();
  MapEntries entries() { return {firsts(), lasts(), values(), count_}; }
  // out[i] = values()[start + indexes[i]]
  void gather_values(std::size_t start, std::span<const Index> indexes, Value* out);

 private:
  Key* array(std::size_t number) const { return arrays_.data() + number * (arrays_.size() / 3); }
  void reserve(std::uint64_t entries);
  void decode_groups();

  MapLeaf leaf_;
  std::optional<Value> value_of_members_;
  Buffer<Key> arrays_;  // firsts, lasts and values
  std::size_t count_ = 0;
  bool has_runs_ = false;
  bool keys_decoded_ = false;
  bool values_decoded_ = false;
};

// Checks every invariant of a leaf.
void check_map_leaf(const Leaf& leaf);

}  // namespace ist
