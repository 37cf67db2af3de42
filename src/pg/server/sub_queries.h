// What the planner knows about the queries below the one that it is planning.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// The query behind a sub-select's parameter. Null for any other parameter.
PlannerInfo* sub_select_of(PlannerInfo* root, const Param& parameter);

// The query behind a sub-query in FROM or a CTE. Null unless it has been planned, and is a single
// SELECT.
PlannerInfo* select_behind(PlannerInfo* root, const RelOptInfo& relation);

bool is_single_select(const PlannerInfo* query);

// Whether the join of these relations is sure to have at most one row.
bool has_one_row(PlannerInfo* root, Relids relations);

}  // namespace ist::pg
