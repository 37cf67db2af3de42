// Bitmap scans for a set whose members are known only when the query runs. They serve where a set
// scan cannot: below an OR, beside another index, and on indexes other than btrees.
#pragma once

#include "pg/planner/clauses/catalog.h"

namespace ist::pg {

void add_bitmap_paths(PlannerInfo* root, RelOptInfo* table, List* indexes);

// What the search for those paths takes as the index condition. It finds a small set's rows only.
List* bitmap_conditions(PlannerInfo* root, const IndexOptInfo& index, const Membership& test);

// `integer BETWEEN ist_min(set) AND ist_max(set)`, or NIL if the user may not call those.
List* range_conditions(PlannerInfo* root, const Membership& test);

}  // namespace ist::pg
