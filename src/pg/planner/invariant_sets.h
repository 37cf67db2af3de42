// Finds the sets that are the same for every row of a scan, such as `a | b` in `id <@ (a | b)`.
// PostgreSQL would compute them again for each row.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// What an expression may read that differs from row to row.
using RowTest = FunctionRef<bool(Node*)>;
inline constexpr auto reads_any_row = [](Node* expression) {
  return any_node(expression, [](Node* node) {
    return IsA(node, Var) || IsA(node, PlaceHolderVar) || IsA(node, Aggref) ||
           IsA(node, WindowFunc);
  });
};

// Gets a set, and whether a CASE guards it against an error. Returns what should stand in its
// place, or null to have the sets inside it visited.
using SetVisitor = FunctionRef<Node*(Node* set, bool is_guarded)>;

// Visits each such set that is no constant and is an argument of a function, and changes the
// expression in place. An expression that reads no row at all is left alone.
void visit_invariant_sets(Node* expression, RowTest reads_row, SetVisitor visit);

// The same on a copy. Returns the expression itself if the visitor has replaced nothing.
Node* replace_invariant_sets(Node* expression, RowTest reads_row, SetVisitor visit);

// Whether an expression that reads no column gives the same value each time within a scan.
bool is_repeatable(Node* expression);
// Whether it is also a set that can be computed apart from the row.
bool is_invariant_set(Node* expression);

}  // namespace ist::pg
