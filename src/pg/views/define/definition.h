// A view's query, taken apart into what one row of its table adds to one group. The store's
// columns, the writers and the reader all follow these lists.
#pragma once

#include <cstdint>

#include "map/fold.h"
#include "pg/planner/clauses/cost_order.h"
#include "pg/server/nodes.h"

namespace ist::pg::views {

// A row adds to the tally if the filter holds, and neither the id nor the value is NULL. Each of
// the three may be absent; the id is then 0.
struct TallyRule {
  Expr* filter;
  Expr* id;
  Expr* value;
  enum class Adds : std::uint8_t {
    kOne,
    kValue,
    // For a numeric value, which gives the ids too; see store/decimal_sum.h.
    kClass,
    kDigits,
    // The pair of the id and the value; see tally/pair_tally.h.
    kPair,
    // These take nothing from a row. Each part has there the extremes of its pairs.
    kLeastOfPairs,
    kGreatestOfPairs,
  } adds;

  static bool is_derived(Adds adds) {
    return adds == Adds::kLeastOfPairs || adds == Adds::kGreatestOfPairs;
  }
};

// How an aggregate's value comes from the tallies of a group.
struct Total {
  enum class Kind : std::uint8_t {
    kRows,
    kCount,
    kWeights,  // a count of values, from the tally of another aggregate of them
    kSum,
    kNumericSum,
    kAverage,
    kDecimalSum,
    kDecimalAverage,
    kDistinct,
    kLeast,
    kGreatest,
    kSet,
    kMap,
    kLeastMap,
    kGreatestMap,
  };

  Kind kind;
  // Positions in Definition::tallies: how many rows each id has, and the sum of their values. Or
  // else how many rows each pair has, and the extremes of those pairs.
  int counts;
  int sums;

  bool has_pairs() const { return kind == Kind::kLeastMap || kind == Kind::kGreatestMap; }
  bool is_map() const { return kind == Kind::kMap || has_pairs(); }
  Fold fold() const { return kind == Kind::kLeastMap ? Fold::kLeast : Fold::kGreatest; }
};

struct Aggregate {
  Aggref* call;
  Total total;
};

// An item of FROM. The first is the table, and each later one turns a row into any number of rows.
struct FromItem {
  int index;         // in the query's range table
  int left_join;     // the index of the join that gives it NULLs in place of no row, or 0
  List* values;      // for VALUES: a list of Expr for each of its rows
  List* functions;   // RangeTblFunction
  List* conditions;  // those that can be tested once this item has its row; see simplify()
};

// In its expressions, the Var of column n stands for the n-th of `variables`.
struct Definition {
  Query* query;
  Oid source;
  bool reads_children;  // unless it says ONLY
  List* variables;      // Var, as the query has them
  List* from;           // FromItem
  List* conditions;     // of WHERE and ON
  Expr* having;
  List* keys;        // Expr, each once; they may return sets
  List* aggregates;  // Aggregate, each once
  List* tallies;     // TallyRule

  // The Vars that are columns of the table.
  List* source_columns() const;
  // The number of one of those in a partition, which may have them in another order.
  AttrNumber column_in(Oid table, const Var& column) const;
  // Every expression that a row needs, in one list.
  Node* row_expressions() const;
  // An expression with the Vars of a query whose items of FROM have these range table indexes, and
  // these left joins.
  Node* for_query(const void* expression, const List* indexes, const List* left_joins) const;
};

// Refuses a query of any other shape. It runs none of the query's functions, so the lists depend
// on the stored query alone.
Definition* take_apart(const Query* query);

// Simplifies the expressions as the planner does, which runs immutable functions. Afterwards they
// can be executed, and `conditions` also has those that the planner moves there from HAVING.
void simplify(Definition& definition);

// The first clause that no maintained view may have, or null.
const char* forbidden_clause(const Query& query);

// The leaves of a join tree, and its conditions as they stand.
struct FlatFrom {
  List* indexes;
  List* left_joins;  // for each of those; see FromItem
  List* conditions;
  const char* refusal;  // null if it has no join that a maintained view may not have
};
FlatFrom flatten_from(Node* tree);

bool is_set_call(Node* node);

[[noreturn]] void refuse(const char* part, const char* hint = nullptr);

}  // namespace ist::pg::views
