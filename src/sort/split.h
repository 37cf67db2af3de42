// The top levels of a quicksort, in place and in parallel.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/key.h"
#include "base/memory.h"

namespace ist::parallel {

// Keys in any order, none outside the bounds. T is Key or Offset.
template <class T>
struct Segment {
  std::span<T> keys;
  T least;
  T most;

  std::uint64_t range() const { return distance(least, most); }
};

// Rearranges the keys into segments that follow one another, in memory and in value. Each has from
// 1 to `limit` keys, or only one value. Pivots are random, so no input is worse than another:
// expected work O(n log(n / limit)).
template <class T>
Vector<Segment<T>> split(Segment<T> all, std::size_t limit, std::size_t threads);

}  // namespace ist::parallel
