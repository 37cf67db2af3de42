// Skips the partitions in which a set has no member.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// Conditions that read no row of this table, and that hold if any of its rows passes the clauses.
// A constant set is tested at once, and may leave a constant false. NIL if the table is no child.
List* partition_tests(PlannerInfo* root, RelOptInfo* table, List* clauses);

// Drops the table from the plan, or has its scan start only if those tests hold. True if so.
// A test that calls a STABLE function is left to the set scan, if the table can have one, so that
// all partitions share one call.
bool prune_partition(PlannerInfo* root, RelOptInfo* table, bool has_set_scans);

// The tests for a set scan with these clauses: those that prune_partition() has not put above it.
List* tests_for_scan(PlannerInfo* root, RelOptInfo* table, List* clauses);

}  // namespace ist::pg
