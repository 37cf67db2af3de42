// A set's members as the array of an `= ANY` index condition.
#pragma once

#include "pg/server/server.h"
#include "tree/set.h"

namespace ist::pg {

// The members in a range, as an array of an integer type that can hold them. Runs under a guard.
Datum member_array(const Set& set, Run range, Oid element_type);

}  // namespace ist::pg
