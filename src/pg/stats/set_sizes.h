// Estimates `integer <@ set` for a set that is known only at run time, by tracing it through
// sub-selects, CTEs and operators to where it is stored. These may raise a PostgreSQL error.
#pragma once

#include <optional>

#include "pg/server/nodes.h"
#include "tree/set.h"

namespace ist::pg {

// A set may have members that the column lacks. So one that has not been compared with the column
// is never taken to hold more than this share of its values, unless its size fits their number.
inline constexpr double kMostGuessedShare = 0.1;

// The column that a set is tested against.
struct TestedColumn {
  Oid function;  // of the test
  double distinct;
  double partitions;  // that share the set's members with this one
  // The share of its rows that a known set holds. It runs under a guard.
  FunctionRef<double(const Set&)> share_among;
};

// The share of the column's rows that the set holds.
double share_of_unknown_set(PlannerInfo* root, Node* set, const TestedColumn& column);

// The same, if the set is a column of a table whose row the query names.
std::optional<double> share_of_named_set(PlannerInfo* root, Node* set, const TestedColumn& column);

// About how many partitions the whole table has. 1 if this is none.
double partitions_beside(const PlannerInfo* root, const RelOptInfo& table);

}  // namespace ist::pg
