// The views of version 1.1, which had a query of this form and a materialized view as their store:
//
//   WITH ist_trust AS (SELECT ist_view_stamps(store, table) AS stamps)
//   SELECT * FROM (SELECT ... FROM store ist_store ... WHERE the stamps are not NULL
//                  UNION ALL
//                  SELECT * FROM (the definition) ist_definition WHERE the stamps are NULL)
//                  ist_view
//
// A database that has not been updated has them, and so does a dump. The stamps are now always
// NULL, so such a view runs its definition until it is converted.
#pragma once

#include "pg/views/define/mark.h"

namespace ist::pg::views {

// Null for a query of any other form.
const Query* definition_of_1_1(const Query* query);

// Gives such a view its definition back, with this mark, and drops its triggers. The old store
// comes to depend on the view, since the rest of a restore still names it.
void convert_from_1_1(Oid view, Mark mark);

// If the view still has one.
void drop_store_of_1_1(Oid view);

// A restore ends its work on such a store with a REFRESH. Any other relation is left alone.
void after_refresh(Oid relation);

}  // namespace ist::pg::views
