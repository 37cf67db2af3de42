// PostgreSQL finds more paths for some tests when they are written in another way. So the search
// runs again on stand-ins for the table's clauses, and the query's own stay as they are.
#pragma once

#include "pg/planner/clauses/catalog.h"

namespace ist::pg {

// Gets a part of a condition's ANDs and ORs. Gives one that passes the same rows, or null to keep
// it.
using Equivalent = FunctionRef<Node*(Node* part, bool is_below_or)>;

// A copy of the condition with the equivalents of its parts. The condition itself if there are
// none.
Node* with_equivalents(Node* condition, Equivalent equivalent, bool is_below_or = false);

// Runs `search`, which may add paths to the table, unless `rewrite` returns each clause as it is.
void search_with_stand_ins(PlannerInfo* root, RelOptInfo* table,
                           FunctionRef<Node*(RestrictInfo&)> rewrite, FunctionRef<void()> search);

// Writes constant sets as lists and ranges where PostgreSQL needs that: to prove the predicate of a
// partial index, and to search an index below an OR.
void search_with_sets_spelled_out(PlannerInfo* root, RelOptInfo* table, FunctionRef<void()> search);

}  // namespace ist::pg
