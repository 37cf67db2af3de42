// Skips the partitions in which a set has no member.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// Conditions that read no row of this table, and that hold if any of its rows passes the clauses.
// A constant set is tested at once, and may leave a constant false. NIL if the table is no child.
List* partition_tests(PlannerInfo* root, RelOptInfo* table, List* clauses);

// Drops the table from the plan, or has its scan start only if those tests hold. True if so.
bool prune_partition(PlannerInfo* root, RelOptInfo* table);

}  // namespace ist::pg
