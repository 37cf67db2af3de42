// The paths of the view scan for a query that matches a store, and their plans.
#pragma once

#include "pg/views/read/match.h"
#include "pg/views/read/scan_plan.h"

namespace ist::pg::views {

// What all those paths share.
struct Offer {
  PlannerInfo* root;
  Path* plain;  // the query's own
  PathTarget* target;
  ScanRole role;
  const LoadedView* view;
  const Match* match;
  List* tables;  // the OIDs of those that the query reads
  double parts;
  double pages;  // that a read of all groups touches
  // For each of the aggregates: the ids, if it is a map of which only those are looked up.
  List* lookups;
};

// One path in no order, and if the index gives one, two in the order of the keys. NIL if the store
// is gone, or if an index of the table is far quicker.
List* view_paths(PlannerInfo* root, Path* plain, const LoadedView& view, const Match& match);

// Adds the query's own plan to those, if the groups are so small that it gives all of them sooner.
// Pages and joins still take the view scan.
List* with_own_plan_if_quicker(List* paths, double input_rows);

// Sets the rows and the costs of the path in no order.
using Estimator = FunctionRef<void(const Offer& offer, Relation store, Relation index,
                                   const List* ranges, Path& path)>;

// The same without a child, for a plain query. The outputs of the match are those of the target.
// The caller has locked the store.
List* childless_view_paths(PlannerInfo* root, Path* plain, const LoadedView& view,
                           const Match& match, PathTarget* target, ScanRole role,
                           Estimator estimator);

// The OIDs of a table, or of its partitions but for those that the planner has pruned.
List* tables_read(const PlannerInfo& root, int table_index);

// Null for any other path.
Offer* offer_of(const Path* path);

// A path that reads only about this share of the groups, which are those that may meet conditions
// of a join. In these, a Var of the query around is one level up. Null if they do not narrow the
// search.
Path* view_path_for_join(Offer& offer, const List* conditions, Selectivity share);

}  // namespace ist::pg::views
