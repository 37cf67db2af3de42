// What the paths of the aggregate node share.
#pragma once

#include "pg/executor/aggregate/plan.h"

namespace ist::pg::aggregate {

// With fewer rows the node cannot win, and so no time is spent on its paths.
inline constexpr double kFewestRows = 100;

// Whether the query reads a table of another server or extension. Those may aggregate where the
// rows are, for a cost that they can only guess.
bool reads_elsewhere(const PlannerInfo& root);

// The total cost of a path, when the node takes its rows a page at a time where it can.
Cost cost_of_reading(const Path& path);

// The path that costs least to read, or null if there is none without parameters.
Path* cheapest_to_read(const List* paths);

// What a path hands to its plan.
struct PlanParts {
  const CustomScanMethods* methods;
  List* scan_tuple;  // of expressions
  List* facts;
  List* expressions;
  List* having;
};

// A path with the cost of starting the node, and of reading its children.
Path* make_path(RelOptInfo* output, PathTarget* target, double rows, List* children,
                const PlanParts& parts);

// Adds to the cost before the first row.
void charge(Path& path, Cost cost);

// Adds the cost of HAVING for each of the groups, and of the output for each row.
void charge_for_output(PlannerInfo* root, Path& path, List* having, double groups);

// The one column that a partial node gives.
PathTarget* states_target(int width);

Path* gather(PlannerInfo* root, Path* partial);

inline List* list_of_ints(std::initializer_list<int> numbers) {
  List* list = NIL;
  for (const int number : numbers) list = lappend_int(list, number);
  return list;
}

}  // namespace ist::pg::aggregate
