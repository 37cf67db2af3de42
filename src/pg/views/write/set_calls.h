// Set-returning functions among a view's keys. As in any select list, calls advance side by side
// until the last has ended, and a call in another's argument is a loop around it.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg::views {

struct SetCalls;

// Replaces each call in `keys` by the Var of a new item of `columns`. Null if there is none.
SetCalls* take_set_calls(List*& keys, List*& columns);

// Sets those columns in the slot, for each row that the calls make of the others.
void for_each_row(SetCalls& calls, TupleTableSlot* columns, FunctionRef<void()> visit);

void end_set_calls(SetCalls& calls);

}  // namespace ist::pg::views
