// An immutable map from keys to values: the tree of a set, whose leaves also hold values.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "base/assert.h"
#include "tree/set.h"

namespace ist {

using Value = std::int64_t;

// Nodes, storage and all else that does not decode a leaf work on tree() as on any set, and it
// borrows or reads its bytes as any Set does. A set's operators take its leaves for damaged ones.
class Map {
 public:
  Map() = default;
  explicit Map(Set tree) : tree_(std::move(tree)) {}

  const Set& tree() const { return tree_; }
  bool empty() const { return tree_.empty(); }
  std::uint64_t cardinality() const { return tree_.cardinality(); }
  std::size_t approximate_bytes() const { return tree_.approximate_bytes(); }
  Map owned() const { return Map(tree_.owned()); }

 private:
  Set tree_;
};

// A run of keys with one value.
struct MapEntry {
  Key first;
  Key last;
  Value value;

  std::uint64_t keys() const { return distance(first, last) + 1; }
  friend bool operator==(const MapEntry&, const MapEntry&) = default;
};

// Ascending entries. If each has one key, `firsts` and `lasts` may be the same array.
struct MapEntries {
  const Key* firsts = nullptr;
  const Key* lasts = nullptr;
  const Value* values = nullptr;
  std::size_t count = 0;

  bool are_keys() const { return firsts == lasts; }
  Key last() const {
    IST_ASSERT(count > 0);
    return lasts[count - 1];
  }
  MapEntry operator[](std::size_t i) const {
    IST_ASSERT(i < count && values != nullptr);
    return {firsts[i], lasts[i], values[i]};
  }
  MapEntries first(std::size_t taken) const {
    IST_ASSERT(taken <= count);
    return {firsts, lasts, values, taken};
  }
  MapEntries skip(std::size_t skipped) const {
    IST_ASSERT(skipped <= count);
    return {firsts + skipped, lasts + skipped, values + skipped, count - skipped};
  }
};

}  // namespace ist
