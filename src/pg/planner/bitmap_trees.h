// A bitmap path is a tree of ANDs and ORs over index scans. Paths share their parts, so these
// functions make changed copies.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

Path* replace_scans(Path* tree, FunctionRef<Path*(IndexPath*)> replace);

// `conditions_for` gives the new index conditions for a clause, or NIL to keep the old ones.
IndexPath* with_conditions(PlannerInfo* root, const IndexPath& scan,
                           FunctionRef<List*(const IndexClause&)> conditions_for);

// An OR of index scans, with the estimates of the first alone.
Path* union_of_scans(PlannerInfo* root, List* scans);

}  // namespace ist::pg
