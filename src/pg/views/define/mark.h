// A view's stored query, and its mark: ist_maintained() as a whole condition of HAVING.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg::views {

// Takes no lock. Null if the view is gone.
Query* query_of(Oid view);

// The xmin of the view's rule, which changes when its query does. Invalid if the view is gone.
TransactionId rule_xid_of(Oid view);

// One of the extension's functions. InvalidOid if its catalog is too old to have it.
Oid own_function(const char* name, std::initializer_list<Oid> types = {});

enum class Mark : uint8 {
  kNone,
  kSet,
  // `ist_maintained() IS TRUE`, which marks nothing. A role that does not own the table gets this,
  // since a superuser's restore would otherwise put that role's expressions on the table.
  kVoid,
};

Mark mark_of(const Query* query);

// A copy of the query that differs in the mark alone.
Query* with_mark(const Query* query, Mark mark);

// Gives the view another query with the same columns. `is_stored_form` says that the query was a
// view's, which PostgreSQL 15 gives two more range table entries.
void replace_query(Oid view, Query* query, bool is_stored_form = true);

}  // namespace ist::pg::views
