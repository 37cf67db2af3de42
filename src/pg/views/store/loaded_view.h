// The definition that a generation of seals stands for, ready for writers and for the planner.
#pragma once

#include "pg/views/define/identity.h"
#include "pg/views/store/seal.h"

namespace ist::pg::views {

struct Evaluator;

struct LoadedView {
  Generation generation;
  Oid owner;
  const char* search_path;
  List* schemas;                 // what that path gives the owner
  const Definition* definition;  // simplified, as the owner and under that path
  Dependence dependence;
  // If set, the expressions cannot run, or no longer give what the store holds.
  const char* problem;
  mutable Evaluator* idle_evaluator;  // see write/evaluator.h
};

// Good until the transaction ends. Null if the view has been replaced or dropped since.
const LoadedView* load_view(const Seal& seal);

// The problem that such an error of a view's expression stands for.
const char* why_cannot_run(const ErrorData& error);

// Once for each view and connection.
void warn_once(Oid view, const char* problem);

void install_view_cache();

}  // namespace ist::pg::views
