// Turns the sets that read no row into InitPlans. PostgreSQL computes those once, and again only
// when a value from an outer query changes.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

void compute_once_in_conditions(PlannerInfo* root, RelOptInfo* relation);

// In all that a query computes from the rows that it has found. Call it once for each query.
void compute_once_in_output(PlannerInfo* root);

}  // namespace ist::pg
