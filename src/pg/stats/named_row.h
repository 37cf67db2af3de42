// The planner's look at a stored set. The sets in a column often differ so much in size that its
// statistics say little about the one that a query names.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// Calls `use` with the column's value, if the table's conditions name one row by constants, that
// row is quick to find, and the user may read all of the table. It runs none of the query's
// expressions but leakproof comparisons. It may raise a PostgreSQL error.
void look_at_named_row(PlannerInfo* root, const RelOptInfo& table, AttrNumber column,
                       FunctionRef<void(NullableDatum)> use);

}  // namespace ist::pg
