#pragma once

#include <cstddef>
#include <optional>

#include "aggregate/accumulator.h"
#include "base/memory.h"
#include "tree/set.h"

namespace ist::format {

// Builds a set from keys and runs in any order. It merges them into the set a batch at a time, so a
// long list full of repeats takes no more memory than its set and one batch.
class Collector {
 public:
  static constexpr std::size_t kBatch = std::size_t{1} << 21;

  // `most_keys` only sizes the first buffer.
  explicit Collector(std::size_t most_keys);

  void add(Key key) {
    if (keys_.size() == kBatch) fold();
    keys_.push_back(key);
  }
  void add(Run run);

  Set finish();

 private:
  Set take_batch();
  void fold();

  Vector<Key> keys_;
  Vector<Run> runs_;
  std::optional<Accumulator> folded_;
};

}  // namespace ist::format
