// Sums by key for the keys that crowd a SumTable, such as ids that start with a time.
#pragma once

#include <cstdint>

#include "aggregate/sum.h"
#include "base/memory.h"
#include "map/carries.h"

namespace ist {

// An ordinary hash table. Only its distinct keys are sorted, when it is drained.
class HashedSums {
 public:
  bool empty() const { return keys_.empty(); }
  void add(Row row, Carries* carries);
  // The sums in order, which are valid until the next drain(). Leaves the table empty.
  MapEntries drain();

 private:
  struct Slot {
    Key key;
    Value sum;
  };

  std::size_t place_of(Key key) const;
  void grow();

  Vector<Slot> slots_;
  Vector<std::uint8_t> is_used_;
  unsigned shift_ = 0;
  Vector<Key> keys_;
  Vector<Key> sorted_keys_;
  Vector<Value> sums_;
};

}  // namespace ist
