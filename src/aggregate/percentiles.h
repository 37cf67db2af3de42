// The values of a map by their rank.
#pragma once

#include <span>

#include "map/map.h"

namespace ist {

// For each fraction from 0 to 1, the value that percentile_disc gives. The map is not empty. It
// takes three parallel passes at most, however many the fractions, and expands no run.
void percentiles(const Map& map, std::span<const double> fractions, Value* out);

}  // namespace ist
