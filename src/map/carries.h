// Sums that pass outside bigint. They wrap around, and each time one does, that is noted apart: a
// key's true sum is its wrapped one plus 2^64 times the sum of its carries.
#pragma once

#include <mutex>
#include <utility>

#include "base/memory.h"
#include "map/map.h"

namespace ist {

class Carries {
 public:
  // The carry is 1 or -1. Any thread may call it.
  void note(MapEntry carry);
  bool empty() const { return noted_.empty(); }
  // Removes and returns the carries that have been noted.
  Vector<MapEntry> take() { return std::exchange(noted_, {}); }

 private:
  std::mutex mutex_;
  Vector<MapEntry> noted_;
};

[[noreturn]] void throw_value_out_of_range(Key key);

// Notes the carry. Without `carries`, it throws Error(kOutOfRange).
[[gnu::cold]] void overflow(MapEntry carry, Carries* carries);

// The sum, and the difference, of two values of those keys.
inline Value add_values(Value a, Value b, Run keys, Carries* carries) {
  Value sum = 0;
  if (__builtin_add_overflow(a, b, &sum))
    overflow({keys.first, keys.last, b > 0 ? 1 : -1}, carries);
  return sum;
}

inline Value subtract_values(Value a, Value b, Run keys, Carries* carries) {
  Value rest = 0;
  if (__builtin_sub_overflow(a, b, &rest))
    overflow({keys.first, keys.last, b < 0 ? 1 : -1}, carries);
  return rest;
}

}  // namespace ist
