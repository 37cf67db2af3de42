// Building a store beside the table's writers, in two transactions.
//
// The first gives the view its triggers, and an empty store with a part that says "unfinished".
// Writers then store their changes as ever. The second takes a snapshot, and replaces all the parts
// that it sees, that one included, by the rows that it sees. Later changes are in later parts, so
// every snapshot that sees it commit is right, and every other one reads the table.
#pragma once

#include "pg/views/define/mark.h"
#include "pg/views/store/loaded_view.h"

namespace ist::pg::views {

// The caller of each has a SHARE UPDATE EXCLUSIVE lock on the view, in READ COMMITTED.

void begin_concurrent_build(Oid view, const char* search_path);

void finish_concurrent_build(const LoadedView& view);

// After an expression has failed on a row. The triggers would keep that row from being deleted.
void undo_concurrent_build(Oid view, Mark old_mark);

}  // namespace ist::pg::views
