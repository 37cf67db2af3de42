// Locking a view and its tables without a deadlock. A user's transaction may read the view and then
// write to the table, or do it the other way around, so no fixed order would do.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg::views {

// The view's lock is ACCESS EXCLUSIVE.
void lock_view_and_tables(Oid view, List* tables, LOCKMODE table_lock);

// These two keep others waiting only for a moment. They let the present holders end without joining
// the queue, and leave it again if those who came meanwhile take too long.
void lock_view_and_tables_gently(Oid view, List* tables, LOCKMODE table_lock);
void lock_gently(Oid relation, LOCKMODE lock);

}  // namespace ist::pg::views
