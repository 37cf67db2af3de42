// The mark, and the planner's hook that gives a marked query the view scan.
#include <utility>

#include "pg/server/guard.h"
#include "pg/views/define/mark.h"
#include "pg/views/read/offer.h"
#include "pg/views/read/outer_query.h"
#include "pg/views/read/scan_plan.h"
#include "pg/views/read/trust.h"
#include "pg/views/store/relation.h"

extern "C" {
#include <nodes/supportnodes.h>
#include <optimizer/pathnode.h>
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

List* paths_for_view(PlannerInfo* root, Path* plain, Oid view, const RangeTblEntry& table) {
  const std::optional<CheckedSeal> seal = seal_on(table.relid, store_of(view));
  const LoadedView* loaded = seal.has_value() ? load_view(*seal) : nullptr;
  if (loaded == nullptr || loaded->problem != nullptr) return NIL;
  const Match* match = match_query(*root->parse, plain->pathtarget->exprs, *loaded->definition);
  return match != nullptr ? view_paths(root, plain, *loaded, *match) : NIL;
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

// It finds each min() and max() at one end of an index, which is quicker than the store.
bool reads_ends_of_indexes(Path* plain) {
  if (!IsA(plain, MinMaxAggPath)) return false;
  for (const auto* aggregate : Items<MinMaxAggInfo>(castNode(MinMaxAggPath, plain)->mmaggregates)) {
    if (aggregate->path->pathkeys == NIL) return false;
  }
  return true;
}

void offer_view_scan(PlannerInfo* root, const RelOptInfo& input, RelOptInfo* grouped) {
  const int table_index = only_table_of(*root->parse);
  if (table_index == 0 || grouped->pathlist == NIL) return;
  if (reads_ends_of_indexes(item<Path>(grouped->pathlist, 0))) return;
  const RangeTblEntry& table = *rt_fetch(table_index, root->parse->rtable);
  List* views = views_near(root);
  for (int i = 0; i < list_length(views); ++i) {
    List* paths =
        paths_for_view(root, item<Path>(grouped->pathlist, 0), list_nth_oid(views, i), table);
    if (paths == NIL) continue;
    // The mark asks for the store. And add_path() would free the child, as the worse of the two.
    grouped->pathlist = with_own_plan_if_quicker(paths, input.rows);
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
    offer_view_scan(root, *input, output);
  }
}

}  // namespace

void install_view_planning() {
  RegisterCustomScanMethods(&kViewScanMethods);
  earlier_hook = std::exchange(create_upper_paths_hook, on_upper_paths);
  install_outer_query_hook();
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
