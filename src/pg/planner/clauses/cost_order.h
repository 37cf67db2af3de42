#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// The cheapest first, as PostgreSQL tests them. One may guard another.
List* ordered_by_cost(const List* conditions);

}  // namespace ist::pg
