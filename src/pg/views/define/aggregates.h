// The aggregates that a maintained view may have, and the tallies that each needs.
#pragma once

#include <optional>

#include "pg/views/define/definition.h"

namespace ist::pg::views {

bool belongs_to_ist(Oid function);

// Nothing for one that no view may have.
std::optional<Total::Kind> kind_of(const Aggref& call);

// Without a cast to bigint, so that ist_agg(x) and count(DISTINCT x) have the same argument.
Expr* argument(const Aggref& call, int position);

// Whether its tallies have an entry for each different value, and so may be large.
bool has_ids(Total::Kind kind);

// Adds the call to `aggregates` unless it is there, and its rules to `tallies`. Aggregates share a
// tally where they can.
void add_aggregate(Definition& definition, Aggref* call);

// Whether two calls give the same value. The planner's notes in them may differ.
bool is_same_aggregate(const Aggref& a, const Aggref& b);

}  // namespace ist::pg::views
