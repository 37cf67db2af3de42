// IS DISTINCT FROM, NULLIF, CASE x WHEN and comparisons of rows have no way to name the schema of
// their operator. So a query that is printed and parsed again could come to mean something else.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg::views {

// The OIDs of those operators in a definition, in a fixed order.
List* unnamed_operators(const Query* definition);

// Adds their schemas to the search path of with_fixed_settings(), which must be in force. Any SQL
// that the work writes itself must name pg_catalog, unless the types of a call match exactly.
void with_operators_visible(const Query* definition, FunctionRef<void()> work);

}  // namespace ist::pg::views
