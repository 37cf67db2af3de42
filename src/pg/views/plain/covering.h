// The paths that make a plain query's groups from one view.
#pragma once

#include "pg/views/store/loaded_view.h"

namespace ist::pg::views {

struct Cover {
  List* paths;      // with the columns of the query's own; NIL unless the view covers the query
  List* functions;  // see RollUp::functions
  List* tables;     // the OIDs of those that the query reads
};

// `plain` is the query's own path for its groups. The caller has locked the store.
Cover cover_by(PlannerInfo* root, Path* plain, const LoadedView& view);

}  // namespace ist::pg::views
