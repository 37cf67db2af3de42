// Offers set scans to the planner. PostgreSQL's own paths stay, and the cheapest wins.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// Scans that walk a set and one of these btrees together. Returns those that need no other table,
// even if the planner has discarded them.
List* add_set_scan_paths(PlannerInfo* root, RelOptInfo* table, List* btrees);

// All such scans, without offering them.
List* set_scan_paths(PlannerInfo* root, RelOptInfo* table, List* btrees);

// For a join whose set comes from the other side: scans that need no index on the integer, but
// compute that set, and test it against the bounds of a partition, once for each outer row.
void add_rescanning_paths(PlannerInfo* root, RelOptInfo* table);

// For each of the table's scans that would compute the same set for each row, one that does not.
void add_computing_paths(PlannerInfo* root, RelOptInfo* table);

// For a partition that is scanned only if a set reaches it. Call it when all paths are there.
void discount_pruned_partition(PlannerInfo* root, RelOptInfo* table);

}  // namespace ist::pg
