// Whether a set has a member that a partition could hold. Plans call these through SQL functions.
#pragma once

#include <span>

#include "pg/server/server.h"
#include "tree/set.h"

extern "C" {
Datum ist_reaches_hash(FunctionCallInfo fcinfo);
Datum ist_reaches_ranges(FunctionCallInfo fcinfo);
}

namespace ist::pg {

// A hash partition holds the values whose hash leaves this remainder.
struct HashSlot {
  int modulus;
  int remainder;
};

// Both run under a guard.
bool reaches_ranges(const Set& set, std::span<const Run> ranges);
// Also true for a set so large that it is all but certain.
bool reaches_hash(const Set& set, HashSlot slot);

}  // namespace ist::pg
