// Operators on whole maps. None expands a run into its keys. If one operand is much smaller, the
// cost follows its size: it is applied as a batch, or only the slices that it reaches are read.
#pragma once

#include "map/carries.h"
#include "map/map.h"

namespace ist {

// Over the keys of both; a missing value counts as 0. Without `carries`, a value that leaves the
// range of bigint throws Error(kOutOfRange).
Map add(const Map& a, const Map& b, Carries* carries = nullptr);
Map subtract(const Map& a, const Map& b, Carries* carries = nullptr);

// Over the keys of both. A key that only one has keeps its value.
Map least(const Map& a, const Map& b);
Map greatest(const Map& a, const Map& b);

// The entries of both, with the value of `b` where both have the key.
Map overlay(const Map& a, const Map& b);

// The entries whose keys are in the set, and the others.
Map only(const Map& map, const Set& keys);
Map without(const Map& map, const Set& keys);

}  // namespace ist
