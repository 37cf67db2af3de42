// Answers PostgreSQL when it asks how an index on `id` can serve `id <@ set`.
#pragma once

#include "pg/server/nodes.h"

extern "C" {
#include <nodes/supportnodes.h>
}

namespace ist::pg {

List* index_conditions(SupportRequestIndexCondition& request);

}  // namespace ist::pg
