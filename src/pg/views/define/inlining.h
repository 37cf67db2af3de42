// The planner puts the body of an SQL function in FROM in the place of its call.
#pragma once

#include "pg/views/define/definition.h"

namespace ist::pg::views {

// That body, for the functions of an item of FROM; or null. It is parsed as the current user.
Query* inlined_body(List* functions);

// A function whose body is so simple that the planner also merges it with the query, which then
// matches no store; or InvalidOid. The definition has been simplified.
Oid merged_function(const Definition& definition);

}  // namespace ist::pg::views
