// Whether a query that the planner has prepared can be answered from a view's store. As for a
// partial index, both sides are compared after the same simplification.
#pragma once

#include "pg/views/store/loaded_view.h"

namespace ist::pg::views {

// All expressions have the query's Vars, and only inside `keys` and `aggregates`.
struct Match {
  int table_index;  // of the source, in the range table
  List* keys;       // in the order of the store's columns
  List* aggregates;
  List* totals;      // Total, for each of those
  List* conditions;  // the query's, on the keys, beyond the definition's own
  List* having;
  List* outputs;
};

// The range table index of the only table in FROM, or 0.
int only_table_of(const Query& query);

// Null if it cannot.
Match* match_query(const Query& query, const List* outputs, const Definition& definition);

// For a query with other keys or aggregates than the view has.
struct Matcher;

// Null unless the query's rows are those of some groups of the view. `keys` are the query's.
Matcher* match_rows(const Query& query, const List* keys, const Definition& definition);

// It has only the table, the keys and the conditions.
const Match& match_of(const Matcher& matcher);

// One of the definition's expressions, with the query's Vars.
Node* in_query(const Matcher& matcher, const void* expression);

// The same value from the view's keys, and from any aggregates that it has. Null if it needs more.
Node* over_keys(Matcher& matcher, Node* expression);

}  // namespace ist::pg::views
