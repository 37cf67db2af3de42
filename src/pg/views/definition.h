// A view's query, taken apart into what one row of its table adds to one group.
#pragma once

#include <cstdint>

#include "pg/server/nodes.h"

namespace ist::pg::views {

// A row adds to the tally if the filter holds, and neither the id nor the value is NULL. Each of
// the three may be absent; the id is then 0.
struct TallyRule {
  Expr* filter;
  Expr* id;
  Expr* value;
  bool adds_value;  // or else 1
};

struct Aggregate {
  enum class Kind : std::uint8_t { kRows, kCount, kSum, kDistinct, kSet, kMap };

  Aggref* call;
  Kind kind;
  // Positions in Definition::tallies: how many rows each id has, and the sum of their values.
  int counts;
  int sums;
};

// An item of FROM. The first is the table, and each later one turns a row into any number of rows.
struct FromItem {
  int index;         // in the query's range table
  List* values;      // for VALUES: a list of Expr for each of its rows
  List* functions;   // for unnest: RangeTblFunction
  List* conditions;  // the parts of WHERE that can be tested once this item has its row
};

// The expressions of `from`, `keys` and `tallies` are ready to run. Their Vars stand for positions
// in `variables`.
struct Definition {
  Query* query;
  Oid source;
  List* variables;   // Var, as the query has them
  List* from;        // FromItem
  List* group_by;    // TargetEntry of the query
  List* keys;        // Expr, one for each of those
  List* aggregates;  // Aggregate
  List* tallies;     // TallyRule
  List* computed;    // every Expr that a row needs
  // Whether one of those may run SQL or a procedural language, or read a setting.
  bool needs_fixed_settings;

  // The Vars that are columns of the table.
  List* source_columns() const;
  // The number of one of those in a partition, which may have them in another order.
  AttrNumber column_in(Oid table, const Var& column) const;
};

// Refuses a query of any other shape. It may run immutable functions of the query.
Definition* take_apart(const Query* query);

// A copy of an expression of the output or of HAVING, in which Var i is the i-th of the keys and
// then of the aggregates.
Node* over_groups(const Definition& definition, Node* expression);

[[noreturn]] void refuse(const char* part, const char* hint = nullptr);

}  // namespace ist::pg::views
