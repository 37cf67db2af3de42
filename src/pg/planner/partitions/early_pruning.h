// Prunes partitions for a constant set before the planner has opened them.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// For each table as the planner opens it.
void hint_at_partitions(PlannerInfo* root, RelOptInfo* table);

// For a partitioned table, once its partitions are open.
void remove_partition_hints(RelOptInfo* table);

}  // namespace ist::pg
