// Whether an aggregate may keep a pointer to a stored value, and read the value later.
#pragma once

#include "pg/server/server.h"

namespace ist::pg {

// Whether the datum points into the TOAST relation of a table that the aggregate's own query has
// open. Until that query ends, its snapshot keeps VACUUM from the value, its lock keeps other
// sessions from truncating, rewriting or dropping the table, and PostgreSQL refuses that in this
// one. A value from elsewhere, as from a function that fills and truncates a table, has no such
// promise.
bool stays_stored(FunctionCallInfo fcinfo, Datum datum);

}  // namespace ist::pg
