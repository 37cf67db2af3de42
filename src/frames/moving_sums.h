// Sums by key over a window frame, which rows enter and leave.
#pragma once

#include <optional>

#include "aggregate/accumulator.h"
#include "aggregate/sum_accumulator.h"

namespace ist {

// A sum of 0 does not tell whether the key is still in the frame, so its rows are counted too.
class MovingSums {
 public:
  // `counts` promises that every value is 1, so that the sums are those counts. Only then may sets
  // enter, and only otherwise maps.
  explicit MovingSums(bool counts) : counts_(counts) {}

  void enter(Row row);
  void enter(const Map& map);
  void enter(const Set& set);
  // A row, map or set that leaves must have entered.
  void leave(Row row);
  void leave(const Map& map);
  void leave(const Set& set);

  // Throws Error(kOutOfRange) unless each sum is a bigint.
  const Map& result();

 private:
  Accumulator& left();

  bool counts_;
  SumAccumulator rows_;
  SumAccumulator sums_;              // unless counts_
  std::optional<Accumulator> left_;  // the keys of what has left since the last result
};

}  // namespace ist
