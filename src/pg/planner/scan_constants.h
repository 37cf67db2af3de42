// Finds the sets and maps that a set scan should compute once for all of its rows.
//
// The extension's functions reuse their last results (pg/datum/last_result.h), and that is enough
// for `a | b` of values that last for the whole query. It is not for a user's STABLE function, and
// it is slow where the operands change from scan to scan, since each row must then compare them.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// The different ones in these RestrictInfos.
List* sets_for_scan(PlannerInfo* root, const RelOptInfo& table, List* clauses);

// What PostgreSQL's own scan would spend on such sets for each row. Never 0 unless there are none.
Cost cost_for_each_row(PlannerInfo* root, const RelOptInfo& table, List* clauses);

}  // namespace ist::pg
