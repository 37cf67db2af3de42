// What the query around a view tells its scan. PostgreSQL passes neither on to a sub-query with
// GROUP BY: the conditions of joins, and that only a few entries of a map are looked up. In turn it
// learns the size of a set.
#pragma once

namespace ist::pg::views {

void install_outer_query_hook();

}  // namespace ist::pg::views
