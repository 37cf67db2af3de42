// Starting and ending a view's maintenance.
#pragma once

#include "pg/views/define/attempt.h"
#include "pg/views/define/definition.h"

namespace ist::pg::views {

enum class Occasion : uint8 {
  kCall,            // of ist_maintain or ist_rebuild
  kConcurrentCall,  // which leaves the rows for later; see concurrent_build.h
  // A command that has marked the view. It may be part of a restore, where the view has neither its
  // owner nor its grants yet.
  kCommand,
  kChangeOfType,  // that the view uses, by a role that may have no right to the table
};

// Raises an error unless the view can be maintained.
void check_view(Oid view, const Definition& definition, List* tables, Occasion occasion,
                const char* search_path);

// Marks the view, and gives it a new store and triggers. The caller has checked that the user may.
void build(Oid view, Occasion occasion, const char* search_path);

// The same for a command, which goes on with a warning if the view cannot be maintained.
void build_or_warn(Oid view, Occasion occasion, const char* search_path);

// Drops the store and the triggers, but for those on the tables to keep. It leaves the mark.
void take_down(Oid view, const List* tables_to_keep = NIL);

// PostgreSQL checks a writer's privilege on the function in a trigger's condition, so PUBLIC must
// keep that. Nothing but such a trigger can call it.
void let_writers_capture();

void compact_store(Oid store, const Definition& definition);

List* views_with_stores();

// Runs a query of the catalog, and returns its first column, which is of type oid.
List* query_oids(const char* query);

}  // namespace ist::pg::views
