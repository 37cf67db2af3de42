// The definition that a generation of seals stands for, ready for writers and for the planner.
#pragma once

#include "pg/views/define/identity.h"
#include "pg/views/store/seal.h"

namespace ist::pg::views {

struct LoadedView {
  Generation generation;
  Oid owner;
  const char* search_path;
  List* schemas;                 // what that path gives the owner
  const Definition* definition;  // simplified, as the owner and under that path
  Dependence dependence;
  // If set, the expressions no longer give what the store holds, and must not run.
  const char* problem;
};

// Good until the transaction ends. Null if the view has been replaced or dropped since.
const LoadedView* load_view(const Seal& seal);

void install_view_cache();

}  // namespace ist::pg::views
