// The expressions that are computed on whole columns, without PostgreSQL's interpreter.
#pragma once

#include <optional>

#include "pg/executor/aggregate/input/batch.h"
#include "pg/server/nodes.h"

namespace ist::pg::aggregate {

// The user's column that the expression is, perhaps cast to a wider integer. Null for any other.
Var* as_column(Node* expression);

// Whether the function is the `=` or the `<` of a type whose values are keys: an integer, a date or
// a timestamp.
bool is_equality_of_keys(Oid function);
bool is_order_of_keys(Oid function);

// A condition that holds for one range of a column's values, or for all but those.
struct RangeTest {
  AttrNumber attribute;
  Key first;
  std::uint64_t span;  // from the first value to the last
  bool holds_inside;
  bool holds_for_null;

  // It takes no branch.
  bool holds(Key value, bool is_null) const {
    return (is_null & holds_for_null) |
           (!is_null & ((distance(first, value) <= span) == holds_inside));
  }

  // Sets the flag of each row for which it does not hold.
  void mark_failures(const Column& column, int rows, bool* flags) const;
  // Keeps, of the listed rows, those for which it holds. Returns how many.
  int select(const Column& column, std::uint16_t* rows, int count) const;
};

// Recognises a comparison of such a column with a constant, IS [NOT] NULL, and a boolean column.
std::optional<RangeTest> as_range_test(Node* condition);

}  // namespace ist::pg::aggregate
