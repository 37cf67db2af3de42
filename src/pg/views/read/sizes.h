// What the planner can learn from a store about the sizes of its groups.
#pragma once

#include <optional>

#include "pg/server/versions.h"

namespace ist::pg::views {

struct Match;

// About how many ids a group has. Nothing unless the conditions give each key as a constant.
std::optional<double> ids_in_named_group(Oid store, const Match& match);

}  // namespace ist::pg::views
