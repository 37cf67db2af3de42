// Whose privileges and which settings a view's expressions have when a writer runs them. Like all
// in these folders that does not say otherwise, these raise PostgreSQL's errors, and so the work
// holds no object with a destructor. If it fails, the abort restores the user and the settings.
#pragma once

#include "base/function_ref.h"
#include "pg/server/nodes.h"

namespace ist::pg::views {

Oid owner_of(Oid relation);

// As a restricted operation. The caller sees to it that the work leaves no setting changed.
void as_user(Oid user, FunctionRef<void()> work);

// With this search path, and the default settings for printing. No plain query is answered from a
// store, which may be the one that the work checks or fills. What the work sets is undone.
void with_view_settings(const char* search_path, FunctionRef<void()> work);

// Both of the above, as the owner of the view.
void as_owner_of(Oid view, const char* search_path, FunctionRef<void()> work);

// The search path for a view that is built now: the session's, with temporary objects last. A
// restore and an extension's script set their own, so they get that of a new session.
const char* search_path_for_build();

// The OIDs of the schemas that the search path now gives, without the temporary one.
List* searched_schemas();

// Whether floats, bytea and identifiers now print as they do under with_view_settings().
bool prints_by_default();

// What an expression's result may depend on, although PostgreSQL calls it immutable.
struct Dependence {
  bool runs_user_code;  // in SQL or a procedural language, or as the check of a domain
  bool on_printing;
  bool on_search_path;
};
Dependence dependence_of(Node* expression);

}  // namespace ist::pg::views
