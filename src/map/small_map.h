// Most maps in a real table have a handful of keys. As small sets do, they skip the tasks, the
// readers and the writer, whose set-up would cost more than the work.
#pragma once

#include <optional>

#include "map/map.h"
#include "map/map_leaf.h"
#include "tree/small_set.h"

namespace ist {

// The leaf of a small set or map, which is all of its tree. Reads nothing of a larger one.
std::optional<Leaf> small_leaf_of(const Set& tree);

class SmallMap {
 public:
  explicit SmallMap(const Leaf& leaf);

  // Each has one key. The values have slack.
  MapEntries entries() const {
    return {keys_.keys().data(), keys_.keys().data(), values_, keys_.keys().size()};
  }

 private:
  explicit SmallMap(const MapLeaf& leaf);

  SmallSet keys_;
  Scratch<Value, kMaxSmallMembers> values_;
};

// Takes the ascending keys of a result from two small operands.
class SmallMapWriter {
 public:
  void add(Key key, Value value) {
    IST_ASSERT(count_ < kMostKeys && (count_ == 0 || keys_[count_ - 1] < key));
    keys_[count_] = key;
    values_[count_++] = value;
  }

  Map finish() const;

 private:
  static constexpr std::size_t kMostKeys = 2 * kMaxSmallMembers;

  std::size_t count_ = 0;
  Key keys_[kMostKeys];
  Value values_[kMostKeys];
};

}  // namespace ist
