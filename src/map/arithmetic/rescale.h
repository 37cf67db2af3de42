// A leaf's values times a number, or divided by one, in 32-bit lanes. Values are stored as offsets
// from a base, and those mostly fit even where the values do not.
#pragma once

#include "map/arithmetic/arithmetic.h"
#include "map/numbers.h"

namespace ist {

// Writes the results as PackedNumbers does, and returns their end. Gives null, and writes nothing,
// unless the number is positive and the bounds of the values show that all results fit.
Byte* try_to_rescale(Arithmetic op, const StoredNumbers& values, Value number, Byte* out);

}  // namespace ist
