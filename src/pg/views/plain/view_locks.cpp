#include "pg/views/plain/view_locks.h"

#include "pg/views/store/relation.h"

extern "C" {
#include <access/relation.h>
}

namespace ist::pg::views {

List* try_lock_for_reading(Oid view, Oid store) {
  List* locked = NIL;
  const auto lock = [&](Oid oid) {
    if (!ConditionalLockRelationOid(oid, AccessShareLock)) return false;
    locked = lappend_oid(locked, oid);
    return true;
  };
  Relation relation = lock(view) && lock(store) ? try_open_store(store, NoLock) : nullptr;
  bool has_all = relation != nullptr;
  if (relation != nullptr) {
    const List* others =
        lappend_oid(RelationGetIndexList(relation), relation->rd_rel->reltoastrelid);
    relation_close(relation, NoLock);
    for (int i = 0; has_all && i < list_length(others); ++i)
      has_all = lock(list_nth_oid(others, i));
  }
  if (has_all) return locked;
  unlock_after_reading(locked);
  return NIL;
}

void unlock_after_reading(const List* relations) {
  for (int i = 0; i < list_length(relations); ++i)
    UnlockRelationOid(list_nth_oid(relations, i), AccessShareLock);
}

}  // namespace ist::pg::views
