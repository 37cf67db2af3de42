// Membership, for an operator that may test millions of rows against one set.
#pragma once

#include "base/key.h"
#include "pg/server/server.h"

namespace ist::pg {

// Whether the set in an argument has the member. Uses fn_extra.
Datum has_member(FunctionCallInfo fcinfo, int set_argument, Key member);

}  // namespace ist::pg
