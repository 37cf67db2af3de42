// A plain query's aggregates, as aggregates over the groups of a view.
#pragma once

#include "pg/views/read/match.h"

namespace ist::pg::views {

struct RollUp {
  // What the view scan gives for each group: an Aggref that names the column, and its Total.
  List* columns;
  List* totals;
  // The Aggrefs over those columns and the keys, by their number.
  List* calls;
  // The OIDs of the functions that this calls, and the query itself does not.
  List* functions;
  bool needs_sorted_groups;
  bool counts_members;
};

// The expression with new aggregates, which it adds to the roll-up. Null if the view lacks one.
Node* rolled_up(RollUp& roll_up, Matcher& matcher, const Definition& definition, Node* expression);

}  // namespace ist::pg::views
