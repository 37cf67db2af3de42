#include "pg/planner/page_paths.h"

#include <cmath>

#include "pg/executor/page_node.h"
#include "pg/executor/page_plan.h"
#include "pg/planner/partitions/pruning.h"
#include "pg/planner/scan_costs.h"
#include "pg/planner/scan_paths.h"
#include "pg/planner/scan_plan.h"
#include "pg/server/repeatable.h"
#include "pg/server/sub_queries.h"
#include "pg/stats/set_sizes.h"

extern "C" {
#include <access/sysattr.h>
#include <catalog/pg_am_d.h>
#include <catalog/pg_opfamily_d.h>
#include <catalog/pg_type_d.h>
#include <optimizer/clauses.h>
#include <optimizer/cost.h>
#include <utils/lsyscache.h>
}

namespace ist::pg {
namespace {

// Of two paths that cost about the same, add_path() keeps the cheaper.
constexpr double kJustCheaper = 0.999;
// For a cursor, or a LIMIT that is a parameter.
constexpr double kGuessedPageRows = 20;

// The tests that a scan looks up in its index, as RestrictInfos.
struct Walk {
  List* clauses = NIL;
  Node* integer = nullptr;
};

// Empty unless the sets are all on one column, and the earlier columns have their values named.
Walk walk_of(const IndexPath& path) {
  Walk walk;
  int column = -1;
  for (const IndexClause* clause : Items<IndexClause>(path.indexclauses)) {
    if (!set_test_of(*clause).has_value()) continue;
    if (column >= 0 && clause->indexcol != column) return {};
    column = clause->indexcol;
    walk.clauses = lappend(walk.clauses, clause->rinfo);
    walk.integer = as_node(item<TargetEntry>(path.indexinfo->indextlist, column)->expr);
  }
  return column < 0 || follows_open_column(path, column) ? Walk() : walk;
}

// The column of the index that has the integer, from 1; or 0.
int column_with(Node* integer, IndexOptInfo* index) {
  for (int column = 0; column < index->ncolumns; ++column) {
    const bool is_stored_as_is =
        column >= index->nkeycolumns || index->opfamily[column] == INTEGER_BTREE_FAM_OID;
    if (is_stored_as_is && match_index_to_operand(integer, column, index)) return column + 1;
  }
  return 0;
}

// Sorts by as few of the index's columns as give the path's order.
void take_sort_columns(PlannerInfo* root, const IndexPath& ordered, PagePlan& plan) {
  const bool backward = ScanDirectionIsBackward(ordered.indexscandir);
  IndexOptInfo index = *ordered.indexinfo;
  const auto add_column = [&](Expr* column) {
    const auto number = static_cast<AttrNumber>(list_length(plan.sort_columns) + 1);
    plan.sort_columns = lappend(plan.sort_columns, makeTargetEntry(column, number, nullptr, false));
  };
  for (int i = 0; i < ordered.indexinfo->nkeycolumns; ++i) {
    add_column(copy_of(item<TargetEntry>(index.indextlist, i)->expr));
    const bool descending = index.reverse_sort[i] != backward;
    plan.sort_operators = lappend_oid(
        plan.sort_operators,
        get_opfamily_member(index.sortopfamily[i], index.opcintype[i], index.opcintype[i],
                            descending ? BTGreaterStrategyNumber : BTLessStrategyNumber));
    plan.sort_collations = lappend_oid(plan.sort_collations, index.indexcollations[i]);
    plan.sort_nulls_first =
        lappend_int(plan.sort_nulls_first, index.nulls_first[i] != backward ? 1 : 0);
    index.nkeycolumns = i + 1;
    List* order =
        build_index_pathkeys(root, &index, backward ? BackwardScanDirection : ForwardScanDirection);
    if (pathkeys_contained_in(ordered.path.pathkeys, order)) break;
  }
  add_column(as_expr(makeVar(static_cast<int>(index.rel->relid), SelfItemPointerAttributeNumber,
                             TIDOID, -1, InvalidOid, 0)));
}

// Whether each partition has its own range of the integers, so that its walk skips the others.
bool splits_the_set(PlannerInfo* root, RelOptInfo* table, const Walk& walk) {
  if (partition_tests(root, table, walk.clauses) == NIL) return false;
  const RelOptInfo* parent =
      find_base_rel(root, static_cast<int>(root->append_rel_array[table->relid]->parent_relid));
  return parent->part_scheme == nullptr || parent->part_scheme->strategy != PARTITION_STRATEGY_HASH;
}

// Sorting costs in proportion to the members, and reading in order in inverse proportion.
void choose_limits(PlannerInfo* root, RelOptInfo* table, const Walk& walk, PagePlan& plan) {
  // What a miss costs, where finding and sorting a row costs 1.
  constexpr double kMissInIndex = 0.15;
  constexpr double kMissInTable = 0.7;
  const double fetched = plan.tested_column != 0    ? 0
                         : plan.in_order.index_only ? 1 - table->allvisfrac
                                                    : 1;
  const double miss = kMissInIndex + fetched * kMissInTable;
  const double partitions = partitions_beside(root, *table);
  const double tuples = std::max(1.0, table->tuples);
  const double rows_per_value = std::max(1.0, tuples / distinct_values(root, walk.integer));
  const bool is_split = splits_the_set(root, table, walk);
  // An id that has one row is in one partition.
  const bool is_spread = is_split || !has_repeats(root, *table, walk.integer);
  const double rows_per_member = rows_per_value / (is_spread ? partitions : 1);
  plan.misses_per_member = rows_per_value / (is_split ? partitions : 1) / miss;

  const double page = root->tuple_fraction >= 1 ? root->tuple_fraction : kGuessedPageRows;
  const double wanted = std::ceil(page / partitions);
  plan.most_sorted_members =
      std::sqrt(wanted * tuples / (rows_per_member * plan.misses_per_member));
}

List* without_tests_of(List* conditions, Node* integer, const List* sets) {
  List* others = NIL;
  for (Node* condition : Items(conditions)) {
    const std::optional<Membership> test = as_membership(condition);
    if (!test.has_value() || !list_member(sets, test->set) ||
        !equal(without_relabeling(test->integer), without_relabeling(integer))) {
      others = lappend(others, condition);
    }
  }
  return others;
}

// Conditions that read no row are in a Result, and there will be one above the page scan too.
CustomScan& set_scan_in(Plan* child) {
  while (IsA(child, Result)) child = child->lefttree;
  return *castNode(CustomScan, child);
}

// It takes over the plans of its two children, which are set scans.
Plan* plan_page_scan(PlannerInfo* root, RelOptInfo* table, CustomPath* path, List* targets,
                     List* /*clauses*/, List* child_plans) {
  const CustomScan& by_set = set_scan_in(item<Plan>(child_plans, 0));
  const CustomScan& in_order = set_scan_in(item<Plan>(child_plans, 1));
  const Walk walk = walk_of(*btree_scan_of(item<Path>(path->custom_paths, 0)));
  const IndexPath& ordered = *btree_scan_of(item<Path>(path->custom_paths, 1));

  PagePlan plan{.by_set = ScanPlan::of(by_set),
                .in_order = ScanPlan::of(in_order),
                .order_filter = in_order.scan.plan.qual,
                .tested_column = column_with(walk.integer, ordered.indexinfo)};
  if (plan.tested_column != 0) {
    plan.order_filter = without_tests_of(plan.order_filter, walk.integer, plan.by_set.sets);
  }
  take_sort_columns(root, ordered, plan);
  choose_limits(root, table, walk, plan);

  auto* scan = makeNode(CustomScan);
  scan->scan.scanrelid = table->relid;
  scan->scan.plan.targetlist = targets;
  scan->scan.plan.qual = by_set.scan.plan.qual;
  scan->flags = path->flags;
  scan->methods = &kPageScanMethods;
  plan.store_in(*scan);
  return &scan->scan.plan;
}

constexpr CustomPathMethods kPathMethods{kPageScanName, plan_page_scan, nullptr};

// It has the costs of `like`. It can neither go backward nor mark a place.
Path* page_path(Path* by_set, Path* in_order, const Path& like) {
  auto* scan = makeNode(CustomPath);
  scan->path = *in_order;
  scan->path.parallel_safe = by_set->parallel_safe && in_order->parallel_safe;
  scan->path.startup_cost = like.startup_cost * kJustCheaper;
  scan->path.total_cost = like.total_cost * kJustCheaper;
  versions::copy_disabled_nodes(like, scan->path);
  scan->flags = CUSTOMPATH_SUPPORT_PROJECTION;
  scan->custom_paths = list_of({by_set, in_order});
  scan->methods = &kPathMethods;
  return &scan->path;
}

// Half of the sort is left out, so that the path also wins where a merge of partitions or an
// incremental sort must stand above it.
Path costs_of_sorting(PlannerInfo* root, Path* by_set, List* order) {
  Path sorting = create_sort_path(root, by_set->parent, by_set, order, root->limit_tuples)->path;
  sorting.startup_cost = (sorting.startup_cost + by_set->total_cost) / 2;
  sorting.total_cost = (sorting.total_cost + by_set->total_cost) / 2;
  return sorting;
}

// The page scan must see the entries that are no members, to count them.
Path* scan_in_order(const IndexPath& ordered, const Walk& walk, const Path& by_set) {
  IndexPath* scan = shallow_copy(&ordered);
  scan->path.param_info = by_set.param_info;
  scan->path.rows = by_set.rows;
  scan->indexclauses = NIL;
  for (IndexClause* clause : Items<IndexClause>(ordered.indexclauses)) {
    if (!list_member_ptr(walk.clauses, clause->rinfo)) {
      scan->indexclauses = lappend(scan->indexclauses, clause);
    }
  }
  return set_scan_over(&scan->path);
}

// Whether the scan finds the set's rows by itself, and has them in order.
bool looks_up(const IndexPath& ordered, const Walk& walk) {
  for (const IndexClause* clause : Items<IndexClause>(ordered.indexclauses)) {
    if (list_member_ptr(walk.clauses, clause->rinfo) &&
        !follows_open_column(ordered, clause->indexcol)) {
      return true;
    }
  }
  return false;
}

bool wants_first_rows(const PlannerInfo& root) {
  const Query& query = *root.parse;
  return root.tuple_fraction > 0 && root.sort_pathkeys != NIL && !query.hasAggs &&
         !query.hasWindowFuncs && query.groupClause == NIL && query.groupingSets == NIL &&
         query.distinctClause == NIL;
}

bool starts_wanted_order(const PlannerInfo& root, const Path& path) {
  return path.pathkeys != NIL && item(path.pathkeys, 0) == item(root.sort_pathkeys, 0);
}

// A row may be tested on both ways.
bool may_test_twice(const Path& scan) {
  List* joining = scan.param_info != nullptr ? scan.param_info->ppi_clauses : NIL;
  for (const RestrictInfo* clause :
       Items<RestrictInfo>(list_concat_copy(scan.parent->baserestrictinfo, joining))) {
    Node* condition = as_node(clause->clause);
    if (!clause->pseudoconstant && (!is_repeatable(condition) || contain_subplans(condition))) {
      return false;
    }
  }
  return true;
}

Path* cheapest_walk(List* set_scans) {
  Path* cheapest = nullptr;
  for (Path* scan : Items<Path>(set_scans)) {
    if (walk_of(*btree_scan_of(scan)).clauses != NIL &&
        (cheapest == nullptr || compare_path_costs(scan, cheapest, TOTAL_COST) < 0)) {
      cheapest = scan;
    }
  }
  return cheapest;
}

// The scan costs what the cheaper way does. No one path can say so, since the planner takes a
// path's cost to grow evenly with its rows. So each way gives its costs to one.
List* page_paths(PlannerInfo* root, const RelOptInfo& table, Path* cheapest) {
  if (cheapest == nullptr || !may_test_twice(*cheapest)) return NIL;
  const Walk walk = walk_of(*btree_scan_of(cheapest));
  Path* by_set = with_whole_rows(cheapest);
  List* pages = NIL;
  for (const Path* path : Items<Path>(table.pathlist)) {
    const IndexPath* ordered = btree_scan_of(path);
    if (ordered == nullptr || path->param_info != nullptr || !starts_wanted_order(*root, *path) ||
        pathkeys_contained_in(path->pathkeys, cheapest->pathkeys) || looks_up(*ordered, walk)) {
      continue;
    }
    Path* in_order = scan_in_order(*ordered, walk, *by_set);
    pages = lappend(pages, page_path(by_set, in_order, *path));
    pages = lappend(pages,
                    page_path(by_set, in_order, costs_of_sorting(root, cheapest, path->pathkeys)));
  }
  return pages;
}

// The index may have only the first keys of the order. If PostgreSQL 15 expects few rows, it would
// then sort them all, and so read the whole set.
Path* in_whole_order(PlannerInfo* root, RelOptInfo* table, Path* page) {
  int sorted_keys = 0;
  if (pathkeys_count_contained_in(root->sort_pathkeys, page->pathkeys, &sorted_keys) ||
      !enable_incremental_sort || bms_membership(root->all_baserels) != BMS_SINGLETON) {
    return page;
  }
  for (const PathKey* key : Items<PathKey>(root->sort_pathkeys)) {
    if (!relation_can_be_sorted_early(root, table, key->pk_eclass, page->parallel_safe))
      return page;
  }
  Path* sorted = &create_incremental_sort_path(root, table, page, root->sort_pathkeys, sorted_keys,
                                               root->limit_tuples)
                      ->spath.path;
  sorted->startup_cost = page->startup_cost;
  sorted->total_cost = page->total_cost;
  return sorted;
}

// The cheapest walk that takes a set from these relations, and needs no others. Each index is
// searched alone, since for a set that seems wide the order's index would displace the walk.
Path* find_walk(PlannerInfo* root, RelOptInfo* table, const List* btrees, Relids outer) {
  List* scans = NIL;
  for (IndexOptInfo* index : Items<IndexOptInfo>(btrees)) {
    if (index->relam != BTREE_AM_OID) continue;
    for (Path* scan : Items<Path>(set_scan_paths(root, table, list_of({index})))) {
      if ((scan->param_info != nullptr) == (outer != nullptr) &&
          bms_is_subset(PATH_REQ_OUTER(scan), outer)) {
        scans = lappend(scans, scan);
      }
    }
  }
  return cheapest_walk(scans);
}

bool has_membership(const List* clauses) {
  for (const RestrictInfo* clause : Items<RestrictInfo>(clauses)) {
    if (as_membership(as_node(clause->clause)).has_value()) return true;
  }
  return false;
}

}  // namespace

void add_page_paths(PlannerInfo* root, RelOptInfo* table, List* btrees, List* set_scans) {
  if (!wants_first_rows(*root)) return;
  Path* cheapest = cheapest_walk(set_scans);
  if (cheapest == nullptr) cheapest = find_walk(root, table, btrees, nullptr);
  for (Path* page : Items<Path>(page_paths(root, *table, cheapest))) {
    add_path(table, in_whole_order(root, table, page));
  }
}

// A placeholder may need a place of its own in the plan, which this join does not look for.
void add_page_joins(PlannerInfo* root, RelOptInfo* join, RelOptInfo* outer, RelOptInfo* table,
                    JoinPathExtraData* extra) {
  Path* one_row = outer->cheapest_total_path;
  if (!wants_first_rows(*root) || !has_membership(extra->restrictlist) ||
      root->placeholder_list != NIL || one_row->param_info != nullptr ||
      !has_one_row(root, outer->relids)) {
    return;
  }
  Path* cheapest = find_walk(root, table, table->indexlist, outer->relids);
  List* scans = page_paths(root, *table, cheapest);
  if (cheapest != nullptr && starts_wanted_order(*root, *cheapest)) {
    scans = lappend(scans, cheapest);
  }
  for (Path* scan : Items<Path>(scans)) {
    JoinCostWorkspace costs;
    initial_cost_nestloop(root, &costs, JOIN_INNER, one_row, scan, extra);
    // The planner may have guessed at more than one outer row.
    costs.run_cost = one_row->total_cost + scan->total_cost - costs.startup_cost;
    add_path(join, &create_nestloop_path(root, join, JOIN_INNER, &costs, extra, one_row, scan,
                                         extra->restrictlist, scan->pathkeys, nullptr)
                        ->jpath.path);
  }
}

}  // namespace ist::pg
