#include "pg/planner/scan_paths.h"

#include <cmath>

#include "pg/planner/clauses/scan_constants.h"
#include "pg/planner/partitions/pruning.h"
#include "pg/planner/row_security.h"
#include "pg/planner/scan_costs.h"
#include "pg/planner/scan_plan.h"
#include "pg/stats/selectivity.h"

extern "C" {
#include <catalog/pg_am_d.h>
#include <optimizer/cost.h>
#include <optimizer/pathnode.h>
#include <optimizer/paths.h>
#include <optimizer/restrictinfo.h>
}

namespace ist::pg {
namespace {

// More than add_path() takes for the same cost.
constexpr double kClearlyDearer = 1.05;

List* clauses_of(const Path& scan) {
  List* joining = scan.param_info != nullptr ? scan.param_info->ppi_clauses : NIL;
  return list_concat_copy(scan.parent->baserestrictinfo, joining);
}

// The clauses that the scan tests each row against, unless an index asks for a recheck.
List* filter_of(const Path& scan) {
  const Path* search =
      IsA(&scan, BitmapHeapPath) ? reinterpret_cast<const BitmapHeapPath&>(scan).bitmapqual : &scan;
  List* filter = clauses_of(scan);
  if (!IsA(search, IndexPath)) return filter;
  for (IndexClause* clause :
       Items<IndexClause>(reinterpret_cast<const IndexPath*>(search)->indexclauses)) {
    if (!clause->lossy) filter = list_delete_ptr(filter, clause->rinfo);
  }
  return filter;
}

// The rows that reach the filter, in one process.
double rows_read(const Path& scan) {
  const RelOptInfo& table = *scan.parent;
  Cost unused = 0;
  Selectivity share = 1;
  if (IsA(&scan, IndexPath)) share = reinterpret_cast<const IndexPath&>(scan).indexselectivity;
  if (IsA(&scan, BitmapHeapPath)) {
    cost_bitmap_tree_node(reinterpret_cast<const BitmapHeapPath&>(scan).bitmapqual, &unused,
                          &share);
  }
  const double share_of_process = scan.parallel_workers > 0 ? scan.rows / table.rows : 1;
  return clamp_row_est(share * table.tuples * std::min(1.0, share_of_process));
}

// Gives a set scan the costs of one of PostgreSQL's, less those of computing sets for each row.
void take_costs(Path* set_scan, const Path& like, Cost for_each_row) {
  const Cost running = like.total_cost - like.startup_cost;
  // The first row pays for the sets, but never so much that a small scan would seem to gain
  // nothing.
  const double saved_rows = std::max(0.5, rows_read(like) - 1);
  set_scan->startup_cost = like.startup_cost;
  set_scan->total_cost = like.startup_cost + std::max(0.0, running - for_each_row * saved_rows);
  versions::copy_disabled_nodes(like, *set_scan);
}

Path* computing_scan(PlannerInfo* root, Path* child, const Path& like, bool in_table_order) {
  Path* scan = set_scan_over(child, in_table_order);
  // A bitmap scan is charged for all clauses, in case it must recheck them.
  List* charged = IsA(&like, BitmapHeapPath) ? clauses_of(like) : filter_of(like);
  take_costs(scan, like, cost_for_each_row(root, *like.parent, charged));
  return scan;
}

// How often the inner side of a nested loop runs, as PostgreSQL guesses it for an index scan.
double expected_loops(PlannerInfo* root, const Path& scan) {
  double fewest = 0;
  for (int i = -1; (i = bms_next_member(PATH_REQ_OUTER(&scan), i)) >= 0;) {
    const RelOptInfo* outer = i < root->simple_rel_array_size ? root->simple_rel_array[i] : nullptr;
    if (outer != nullptr && outer->rows > 0 && (fewest == 0 || outer->rows < fewest)) {
      fewest = outer->rows;
    }
  }
  return std::max(1.0, fewest);
}

Path* scan_in_table_order(PlannerInfo* root, RelOptInfo* table, IndexPath* search) {
  const BitmapHeapPath* like =
      create_bitmap_heap_path(root, table, &search->path, PATH_REQ_OUTER(&search->path),
                              expected_loops(root, search->path), 0);
  IndexPath* child = shallow_copy(search);
  child->path.pathtype = T_IndexScan;
  return computing_scan(root, &child->path, like->path, true);
}

// A set that is not a constant pays for few of its pages (scan_costs.h). That must not win over
// another index that finds fewer rows. This is what the cheapest such scan costs, or 0.
Cost cost_of_narrower_scan(PlannerInfo* root, const RelOptInfo& table, const IndexPath& search) {
  List* clauses = NIL;
  bool is_discounted = false;
  for (const IndexClause* clause : Items<IndexClause>(search.indexclauses)) {
    const std::optional<Membership> test = set_test_of(*clause);
    is_discounted = is_discounted || (test.has_value() && !IsA(test->set, Const));
    clauses = lappend(clauses, clause->rinfo);
  }
  if (!is_discounted || search.path.param_info != nullptr) return 0;
  const double rows =
      table.tuples * clauselist_selectivity(root, list_concat(clauses, search.indexinfo->indpred),
                                            static_cast<int>(table.relid), JOIN_INNER, nullptr);
  for (const Path* other : Items<Path>(table.pathlist)) {
    if (other->param_info == nullptr && (IsA(other, IndexPath) || IsA(other, BitmapHeapPath)) &&
        rows > kGuessedMembers && 2 * rows_read(*other) < rows) {
      return other->total_cost;
    }
  }
  return 0;
}

// The chance that a set of unknown members has one in a given partition.
double chance_to_reach_partition(PlannerInfo* root, const RelOptInfo& partition) {
  const RelOptInfo* parent =
      find_base_rel(root, static_cast<int>(root->append_rel_array[partition.relid]->parent_relid));
  return 1 - std::pow(1 - 1.0 / std::max(1, parent->nparts), kGuessedMembers);
}

void add_rescanning_path(PlannerInfo* root, RelOptInfo* table, Path* child) {
  Path* scan = computing_scan(root, child, *child, false);
  if (partition_tests(root, table, child->param_info->ppi_clauses) != NIL) {
    scan->total_cost = scan->startup_cost + (scan->total_cost - scan->startup_cost) *
                                                chance_to_reach_partition(root, *table);
  }
  add_path(table, scan);
}

// In `LEFT JOIN t ON kind = 'set' AND ...`, the join tests the first condition, after the scan.
bool may_be_guarded_by_join(const RelOptInfo& table) {
  for (const RestrictInfo* clause : Items<RestrictInfo>(table.joininfo)) {
    if (!bms_overlap(clause->clause_relids, table.relids)) return true;
  }
  return false;
}

// A copy of a scan that a set scan can have as its child, or null. add_path() frees what it drops.
Path* copy_as_child(const Path* scan) {
  if (scan->pathtype == T_SeqScan) return shallow_copy(scan);
  if (IsA(scan, BitmapHeapPath)) {
    return &shallow_copy(reinterpret_cast<const BitmapHeapPath*>(scan))->path;
  }
  if (!IsA(scan, IndexPath)) return nullptr;
  IndexPath* copy = shallow_copy(reinterpret_cast<const IndexPath*>(scan));
  // Any other index-only scan has no row in the table's form.
  const bool is_taken_over = copy->indexinfo->relam == BTREE_AM_OID && !scan->parallel_aware;
  return scan->pathtype == T_IndexScan || is_taken_over ? &copy->path : nullptr;
}

List* computing_scans(PlannerInfo* root, List* paths) {
  List* scans = NIL;
  for (const Path* path : Items<Path>(paths)) {
    if (is_set_scan(path) || sets_for_scan(root, *path->parent, filter_of(*path)) == NIL) continue;
    if (Path* child = copy_as_child(path)) {
      scans = lappend(scans, computing_scan(root, child, *child, false));
    }
  }
  return scans;
}

}  // namespace

List* set_scan_paths(PlannerInfo* root, RelOptInfo* table, List* btrees) {
  List* promoted = promote_memberships(table);
  const FoundPaths found =
      search_indexes(root, table, btrees, IndexPurpose::kSetScan, set_scan_costs);
  demote(promoted);
  List* scans = NIL;
  for (IndexPath* path : Items<IndexPath>(found.complete)) {
    bool searches_a_set = false;
    bool finds_groups = false;
    for (const IndexClause* clause : Items<IndexClause>(path->indexclauses)) {
      const std::optional<Membership> test = set_test_of(*clause);
      searches_a_set = searches_a_set || test.has_value();
      finds_groups = finds_groups || (test.has_value() && has_repeats(root, *table, test->integer));
    }
    if (!searches_a_set) continue;
    const Cost least = kClearlyDearer * cost_of_narrower_scan(root, *table, *path);
    const auto offer = [&](Path* scan) {
      scan->total_cost = std::max(scan->total_cost, least);
      scans = lappend(scans, scan);
    };
    if (finds_groups) offer(scan_in_table_order(root, table, path));
    offer(computing_scan(root, &path->path, path->path, false));
  }
  return scans;
}

List* add_set_scan_paths(PlannerInfo* root, RelOptInfo* table, List* btrees) {
  List* independent = NIL;
  for (CustomPath* scan : Items<CustomPath>(set_scan_paths(root, table, btrees))) {
    if (scan->path.param_info == nullptr) independent = lappend(independent, shallow_copy(scan));
    add_path(table, &scan->path);
  }
  return independent;
}

void add_rescanning_paths(PlannerInfo* root, RelOptInfo* table) {
  for (RestrictInfo* clause : Items<RestrictInfo>(table->joininfo)) {
    if (!calls_added_function(as_node(clause->clause)) ||
        !join_clause_is_movable_to(clause, table)) {
      continue;
    }
    List* alone = list_of({clause});
    const bool computes_set = sets_for_scan(root, *table, alone) != NIL;
    if (computes_set ? may_be_guarded_by_join(*table)
                     : partition_tests(root, table, alone) == NIL) {
      continue;
    }
    Relids outer =
        bms_difference(bms_union(clause->clause_relids, table->lateral_relids), table->relids);
    if (bms_is_empty(outer)) continue;

    // The table's other conditions may have a good index. add_path() changes the list of paths.
    IndexPath* indexed = nullptr;
    for (Path* path : Items<Path>(table->pathlist)) {
      if (indexed != nullptr || !IsA(path, IndexPath) || path->param_info != nullptr) continue;
      auto* candidate = castNode(IndexPath, path);
      if (candidate->indexinfo->relam == BTREE_AM_OID) indexed = candidate;
    }
    add_rescanning_path(root, table, create_seqscan_path(root, table, outer, 0));
    if (indexed != nullptr) {
      add_rescanning_path(root, table, reparameterize_path(root, &indexed->path, outer, 1));
    }
  }
}

void add_computing_paths(PlannerInfo* root, RelOptInfo* table) {
  for (Path* scan : Items<Path>(computing_scans(root, table->pathlist))) add_path(table, scan);
  for (Path* scan : Items<Path>(computing_scans(root, table->partial_pathlist))) {
    add_partial_path(table, scan);
  }
}

// Each partition's paths are priced for the whole set. Their sum would call for parallel workers,
// which take longer to start than all the searches.
void discount_pruned_partition(PlannerInfo* root, RelOptInfo* table) {
  const double chance = chance_to_reach_partition(root, *table);
  for (List* paths : {table->pathlist, table->partial_pathlist}) {
    for (Path* path : Items<Path>(paths)) {
      path->startup_cost *= chance;
      path->total_cost *= chance;
    }
  }
}

}  // namespace ist::pg
