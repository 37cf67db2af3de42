// What a view scan costs beside a plain query's own plan. Where the planner knows nothing of a
// key, this assumes the worst, since a part of the store costs many times what a row does.
#pragma once

#include "pg/views/read/offer.h"

namespace ist::pg::views {

// Of matching the query, and of judging the store twice.
Cost cost_of_starting();

// Sets the path's rows and costs. Returns about how many pages it reads.
double estimate_for_plain_query(const Offer& offer, Relation store, Relation index,
                                const List* ranges, Path& path);

}  // namespace ist::pg::views
