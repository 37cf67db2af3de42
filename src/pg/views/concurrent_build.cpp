#include "pg/views/concurrent_build.h"

#include "pg/views/build.h"
#include "pg/views/locks.h"
#include "pg/views/read/trust.h"
#include "pg/views/store/rows.h"
#include "pg/views/write/batch.h"

extern "C" {
#include <storage/lmgr.h>
#include <utils/snapmgr.h>
}

namespace ist::pg::views {
namespace {

// Only a long wait cancels an autovacuum, and a wait for this lock holds up no reader or writer.
void stop_vacuums(Oid view, const List* tables) {
  for (int i = 0; i < list_length(tables); ++i) {
    LockRelationOid(list_nth_oid(tables, i), ShareUpdateExclusiveLock);
  }
  if (const Oid store = store_of(view); store != InvalidOid) {
    LockRelationOid(store, ShareUpdateExclusiveLock);
  }
}

// Whoever changes a part keeps a lock on the store until its transaction ends. So under this lock,
// no fold can take a part that the snapshot sees. Afterwards, folds pass the deleted parts by.
void push_snapshot_and_drop_its_parts(Oid store) {
  lock_gently(store, ShareLock);
  PushActiveSnapshot(GetLatestSnapshot());
  with_store(store, RowExclusiveLock, [](Store& opened) {
    if (!drop_parts(opened, [](int64 /*stamp*/) { return true; })) {
      elog(ERROR, "a part was changed while its store was locked");
    }
  });
  UnlockRelationOid(store, ShareLock);
}

}  // namespace

void begin_concurrent_build(Oid view, const char* search_path) {
  const Definition& definition = *take_apart(query_of(view));
  List* tables = tables_of(definition, ShareUpdateExclusiveLock);
  // A refusal need not wait for the writers.
  check_view(view, definition, tables, Occasion::kConcurrentCall, search_path);
  stop_vacuums(view, tables);
  lock_view_and_tables_gently(view, tables, ShareRowExclusiveLock);
  build(view, Occasion::kConcurrentCall, search_path);
}

void finish_concurrent_build(const LoadedView& view) {
  const Oid store = view.generation.store;
  // No seal can change under these locks.
  const List* tables = tables_of(*view.definition, ShareUpdateExclusiveLock);
  stop_vacuums(view.generation.view, tables);
  push_snapshot_and_drop_its_parts(store);
  for (int i = 0; i < list_length(tables); ++i) {
    const std::optional<CheckedSeal> seal = seal_on(list_nth_oid(tables, i), store);
    if (seal.has_value() && seal->is_intact) store_all_rows(*seal);
  }
  PopActiveSnapshot();
  as_user(view.owner, [&] { compact_store(store, *view.definition); });
}

void undo_concurrent_build(Oid view, Mark old_mark) {
  List* tables = followed_tables(view);
  stop_vacuums(view, tables);
  lock_view_and_tables_gently(view, tables, AccessExclusiveLock);
  take_down(view);
  if (old_mark != Mark::kSet) replace_query(view, with_mark(query_of(view), old_mark));
}

}  // namespace ist::pg::views
