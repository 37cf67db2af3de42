// Finds the sets and maps that a set scan should compute once for all of its rows.
//
// The extension's own functions reuse their last results (pg/datum/last_result.h). That leaves a
// user's STABLE functions, and what is computed from the other side of a join.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// Whether an expression has the same value for all rows of a scan, and can be evaluated apart.
bool is_constant_in_scan(PlannerInfo* root, const RelOptInfo& table, Node* node);

// The different ones in these RestrictInfos.
List* sets_for_scan(PlannerInfo* root, const RelOptInfo& table, List* clauses);

// What PostgreSQL's own scan would spend on such sets for each row. Never 0 unless there are none.
Cost cost_for_each_row(PlannerInfo* root, const RelOptInfo& table, List* clauses);

}  // namespace ist::pg
