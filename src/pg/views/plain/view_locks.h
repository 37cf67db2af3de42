// A plain query does not name the view, so it must neither wait for it nor keep it locked. Else a
// rebuild would block the table's readers, or meet a deadlock with one that goes on to write.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg::views {

// Returns the OIDs of what it has locked: the view, its store, and the store's indexes and TOAST
// table. NIL, with no lock, if one is busy or the store is gone.
List* try_lock_for_reading(Oid view, Oid store);

void unlock_after_reading(const List* relations);

}  // namespace ist::pg::views
