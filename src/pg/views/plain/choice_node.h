// The node that gives a plain query's groups. Its first child makes them from a view scan, and its
// second is the query's own plan. It chooses one when it starts.
#pragma once

#include "pg/views/store/seal.h"

extern "C" {
#include <nodes/extensible.h>
}

namespace ist::pg::views {

extern const CustomScanMethods kChoiceMethods;

// Both children give the columns of `plain`, in this order. The user must be allowed to execute
// `functions`, which are OIDs, for the first to run.
Path* choice_path(Path* from_view, Path* plain, List* order, const Seal& seal, List* functions);

bool may_execute_all(const List* functions);

}  // namespace ist::pg::views
