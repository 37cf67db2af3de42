// Products and quotients, as bigint has them. A value that leaves its range throws
// Error(kOutOfRange). None expands a run into its keys, and all are parallel.
#pragma once

#include <cstdint>
#include <exception>

#include "map/map.h"
#include "merge/merge_trees.h"

namespace ist {

enum class Arithmetic : std::uint8_t { kMultiply, kDivide };

// Thrown if the value of that key is divided by zero.
struct DivisionByZero : std::exception {
  explicit DivisionByZero(Key divided) : key(divided) {}
  Key key;
};

// On each value. A tree that is not built yet must get its root() before several threads read it.
Map calculate(Arithmetic op, const Map& map, Value number, Build build = Build::kNow);

// By key, over the keys that both have.
Map calculate(Arithmetic op, const Map& a, const Map& b);

}  // namespace ist
