// For each key of a short range, how many bitmap leaves have it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "aggregate/sum_table.h"
#include "base/memory.h"
#include "leaf/leaf.h"

namespace ist {

// A count takes a byte, so one addition counts eight keys, and no bitmap is decoded.
class BitCounts {
 public:
  static constexpr std::size_t kMostPerKey = 255;

  // Keys may then be counted whose distance from `first` is below `length`.
  void start(Key first, std::size_t length);
  // Counts the members of a bitmap leaf that lie in the range. Returns the last of them.
  std::optional<Key> add(const Leaf& bitmap, Run range);
  // Adds the counts to the table, and forgets them.
  void drain(SumTable& table);

 private:
  Key first_ = 0;  // a multiple of 64
  std::size_t words_ = 0;
  std::size_t used_words_ = 0;
  Vector<std::uint64_t> counts_;  // eight in each, from the lowest byte up
};

}  // namespace ist
