// Has a GIN index searched for a large set a piece at a time.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// Changes the table's bitmap paths that search a GIN index with `&&` or `<@`.
void split_gin_searches(PlannerInfo* root, RelOptInfo* table);

}  // namespace ist::pg
