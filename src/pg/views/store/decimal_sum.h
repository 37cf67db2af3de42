// An exact sum of numeric values, as two tallies.
//
// One counts the values by their class: their scale, or NaN or an infinity. The sum has the largest
// scale that is left, so that deleting 1.01 from {1.01, 2} gives 2, and not 2.00. The other has the
// digits: an entry stands for its weight times ten to the power of its id.
#pragma once

#include <span>

#include "base/function_ref.h"
#include "pg/server/server.h"
#include "tally/tally.h"

namespace ist::pg::views {

Key class_of_decimal(Datum value);

// A value of up to 18 digits has one entry.
void for_each_digit_entry(Datum value, FunctionRef<void(Key exponent, int64 digits)> visit);

// There is at least one class.
Datum decimal_sum(std::span<const TallyEntry> classes, std::span<const TallyEntry> digits);

Datum to_numeric(Weight weight);

}  // namespace ist::pg::views
