// The mark, and the planner's hook that gives a marked query the view scan.
#include <utility>

#include "pg/server/guard.h"
#include "pg/views/define/mark.h"
#include "pg/views/read/match.h"
#include "pg/views/read/ranges.h"
#include "pg/views/read/scan_plan.h"
#include "pg/views/read/trust.h"
#include "pg/views/store/relation.h"

extern "C" {
#include <access/table.h>
#include <nodes/supportnodes.h>
#include <optimizer/cost.h>
#include <optimizer/pathnode.h>
#include <optimizer/plancat.h>
#include <optimizer/planner.h>
#include <parser/parsetree.h>
}

namespace ist::pg::views {

bool view_scan_enabled = true;

namespace {

create_upper_paths_hook_type earlier_hook = nullptr;

// The mark is folded away before any hook runs. It leaves an upper relation that nothing else asks
// for, since no table has the index 0.
void note_mark(PlannerInfo* root) { fetch_upper_rel(root, UPPERREL_SETOP, bms_make_singleton(0)); }

bool had_mark(const PlannerInfo& root) {
  for (const auto* relation : Items<RelOptInfo>(root.upper_rels[UPPERREL_SETOP])) {
    if (bms_is_member(0, relation->relids)) return true;
  }
  return false;
}

// Among these is the view that the query came from. PostgreSQL 15 names it in the query's own range
// table, and later versions in that of the query around it.
List* views_near(const PlannerInfo* root) {
  List* views = NIL;
  for (const PlannerInfo* level : {root, const_cast<const PlannerInfo*>(root->parent_root)}) {
    if (level == nullptr) continue;
    for (const auto* range : Items<RangeTblEntry>(level->parse->rtable)) {
      if (range->relkind == RELKIND_VIEW && range->relid != InvalidOid) {
        views = list_append_unique_oid(views, range->relid);
      }
    }
  }
  return views;
}

// All but the partitions that the planner has pruned.
List* tables_read(const PlannerInfo& root, int table_index) {
  if (!root.simple_rte_array[table_index]->inh) {
    return lappend_oid(NIL, root.simple_rte_array[table_index]->relid);
  }
  List* tables = NIL;
  for (int i = 1; i < root.simple_rel_array_size; ++i) {
    RelOptInfo* relation = root.simple_rel_array[i];
    const RangeTblEntry* range = root.simple_rte_array[i];
    if (relation != nullptr && range->rtekind == RTE_RELATION && !range->inh &&
        !IS_DUMMY_REL(relation)) {
      tables = lappend_oid(tables, range->relid);
    }
  }
  return tables;
}

Plan* make_plan(PlannerInfo* /*root*/, RelOptInfo* /*relation*/, CustomPath* path, List* outputs,
                List* /*clauses*/, List* children) {
  auto* plan = makeNode(CustomScan);
  plan->methods = &kViewScanMethods;
  plan->custom_plans = children;
  plan->scan.plan.targetlist = outputs;
  plan->scan.plan.qual = item<List>(path->custom_private, 0);
  plan->custom_exprs = item<List>(path->custom_private, 1);
  plan->custom_private = item<List>(path->custom_private, 2);
  for (Expr* column : Items<Expr>(item<List>(path->custom_private, 3))) {
    const int number = list_length(plan->custom_scan_tlist) + 1;
    plan->custom_scan_tlist =
        lappend(plan->custom_scan_tlist, makeTargetEntry(copy_of(column), number, nullptr, false));
  }
  return &plan->scan.plan;
}

constexpr CustomPathMethods kPathMethods = {kViewScanName, make_plan, nullptr};

List* facts_for(const PlannerInfo& root, const LoadedView& view, const Match& match) {
  List* relations = NIL;
  for (const Oid oid : {view.generation.view, view.generation.store, view.definition->source}) {
    relations = lappend_oid(relations, oid);
  }
  List* counts =
      lappend_int(lappend_int(NIL, list_length(match.keys)), list_length(view.definition->tallies));
  List* totals = NIL;
  for (const auto* total : Items<Total>(match.totals)) {
    for (const int field : {static_cast<int>(total->kind), total->counts, total->sums}) {
      totals = lappend_int(totals, field);
    }
  }
  return list_of({relations, tables_read(root, match.table_index), counts, totals});
}

// The child seldom runs. Its cost is left out, which would otherwise start the JIT compiler.
void estimate(PlannerInfo* root, Path& path, Relation store, const Match& match, List* ranges) {
  // A part's row, and its index entry.
  const Cost per_part = cpu_index_tuple_cost + 2 * cpu_tuple_cost;
  BlockNumber pages = 0;
  double parts = 0;
  double all_visible = 0;
  estimate_rel_size(store, nullptr, &pages, &parts, &all_visible);
  const auto share = [&](List* conditions) {
    return clauselist_selectivity(root, conditions, 0, JOIN_INNER, nullptr);
  };
  double share_read = 0;
  for (List* bounds : Items<List>(ranges)) share_read += share(bounds);
  path.rows = clamp_row_est(std::min(path.rows, parts * share(match.conditions)));

  QualCost having;
  cost_qual_eval(&having, match.having, root);
  const Cost per_group = cpu_tuple_cost + having.per_tuple + path.pathtarget->cost.per_tuple +
                         10 * cpu_operator_cost * list_length(match.aggregates);
  path.startup_cost = 100 * cpu_operator_cost + having.startup + path.pathtarget->cost.startup;
  path.total_cost = path.startup_cost + path.rows * per_group +
                    std::min(share_read, 1.0) * (parts * per_part + pages * seq_page_cost);
}

Path* make_path(PlannerInfo* root, Path* plain, const LoadedView& view, const Match& match) {
  Relation store = try_open_store(view.generation.store, AccessShareLock);
  if (store == nullptr) return nullptr;
  Relation index = open_store_index(store, AccessShareLock);
  List* ranges = ranges_for(match.conditions, match.keys, index);
  index_close(index, AccessShareLock);

  auto* path = makeNode(CustomPath);
  path->path.pathtype = T_CustomScan;
  path->path.parent = plain->parent;
  path->path.pathtarget = plain->pathtarget;
  path->path.rows = plain->rows;
  estimate(root, path->path, store, match, ranges);
  table_close(store, NoLock);

  List* columns = list_concat_copy(match.keys, match.aggregates);
  List* derived = NIL;
  for (int i = 0; i < list_length(match.outputs); ++i) {
    Node* output = item(plain->pathtarget->exprs, i);
    if (equal(output, item(match.outputs, i))) continue;
    columns = lappend(columns, output);
    derived = lappend(derived, item(match.outputs, i));
  }
  // PostgreSQL would replace a bound that is itself a column, as `n > 2` may be beside the key `n`.
  for (int i = 0; i < list_length(ranges); ++i) {
    lfirst(list_nth_cell(ranges, i)) = list_difference(item<List>(ranges, i), columns);
  }
  path->methods = &kPathMethods;
  path->custom_paths = list_of({plain});
  path->custom_private = list_of({ordered_by_cost(match.having),
                                  list_of({ordered_by_cost(match.conditions), ranges, derived}),
                                  facts_for(*root, view, match), columns});
  return &path->path;
}

Path* path_for_view(PlannerInfo* root, Path* plain, Oid view, const RangeTblEntry& table) {
  const std::optional<CheckedSeal> seal = seal_on(table.relid, store_of(view));
  const LoadedView* loaded = seal.has_value() ? load_view(*seal) : nullptr;
  if (loaded == nullptr || loaded->problem != nullptr) return nullptr;
  const Match* match = match_query(*root->parse, plain->pathtarget->exprs, *loaded->definition);
  return match != nullptr ? make_path(root, plain, *loaded, *match) : nullptr;
}

void warn_of_problems(const List* views, Oid table) {
  for (int i = 0; i < list_length(views); ++i) {
    const Oid view = list_nth_oid(views, i);
    const std::optional<CheckedSeal> seal = seal_on(table, store_of(view));
    if (seal.has_value()) {
      const LoadedView* loaded = load_view(*seal);
      const char* problem = loaded != nullptr ? loaded->problem : "the view was replaced";
      if (problem != nullptr) warn_once(view, problem);
    } else if (store_of(view) == InvalidOid && mark_of(query_of(view)) == Mark::kSet) {
      warn_once(view, "it has no store");
    }
  }
}

void offer_view_scan(PlannerInfo* root, RelOptInfo* grouped) {
  const int table_index = only_table_of(*root->parse);
  if (table_index == 0 || grouped->pathlist == NIL) return;
  const RangeTblEntry& table = *rt_fetch(table_index, root->parse->rtable);
  List* views = views_near(root);
  for (int i = 0; i < list_length(views); ++i) {
    Path* path =
        path_for_view(root, item<Path>(grouped->pathlist, 0), list_nth_oid(views, i), table);
    if (path == nullptr) continue;
    // The mark asks for the store. And add_path() would free the child, as the worse of the two.
    grouped->pathlist = list_of({path});
    grouped->partial_pathlist = NIL;
    return;
  }
  warn_of_problems(views, table.relid);
}

void on_upper_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                    RelOptInfo* output, void* extra) {
  if (earlier_hook != nullptr) earlier_hook(root, stage, input, output, extra);
  if (stage == UPPERREL_GROUP_AGG && output->reloptkind == RELOPT_UPPER_REL && view_scan_enabled &&
      had_mark(*root) && !IS_DUMMY_REL(input)) {
    offer_view_scan(root, output);
  }
}

}  // namespace

void install_view_planning() {
  RegisterCustomScanMethods(&kViewScanMethods);
  earlier_hook = std::exchange(create_upper_paths_hook, on_upper_paths);
}

IST_FUNCTION(ist_maintained) { return BoolGetDatum(true); }

// Being asked loads the library, in time for its hook.
IST_FUNCTION(ist_maintained_support) {
  auto* request = reinterpret_cast<Node*>(PG_GETARG_POINTER(0));
  if (!IsA(request, SupportRequestSimplify)) return PointerGetDatum(nullptr);
  return PointerGetDatum(call([&] {
    if (PlannerInfo* root = castNode(SupportRequestSimplify, request)->root) note_mark(root);
    return makeBoolConst(true, false);
  }));
}

}  // namespace ist::pg::views
