// The store: a table that holds a maintained view's parts, and goes when the view goes.
//
// It is made as the server's own tables are: in pg_catalog, owned by the bootstrap superuser, and
// with an OID below FirstNormalObjectId. So it is vacuumed, but neither dumped nor published, and
// no user can grant, index or alter it. It has `relrewrite` set, so logical decoding passes it by.
// See also protection.h.
#pragma once

#include "pg/views/define/definition.h"

namespace ist::pg::views {

// The columns that follow the keys. The index has the keys and the first two of these.
enum StoreColumn : uint8 { kStamp, kBorn, kHead, kBody, kStoreColumns };

Oid create_store(Oid view, const Definition& definition);

// InvalidOid if the view has none.
Oid store_of(Oid view);

void drop_store(Oid view);

// Undoes every GRANT and REVOKE on it and on its columns.
void reset_privileges(Oid store);

// Null if it is gone.
Relation try_open_store(Oid store, LOCKMODE lock);

int key_count_of(Relation store);

// REINDEX CONCURRENTLY gives it a second index for a while. This opens a valid one.
Relation open_store_index(Relation store, LOCKMODE lock);

// The objects of one catalog that depend on an object in this way.
List* dependents(Oid own_catalog, Oid object, Oid catalog, char dependency_type);

// One column of a catalog's row, which is of type oid. InvalidOid if the row is gone.
Oid oid_in_catalog(Oid catalog, Oid object, AttrNumber column);

}  // namespace ist::pg::views
