#include "pg/views/plain/hook.h"

#include <utility>

#include "pg/planner/aggregate/hook.h"
#include "pg/views/plain/choice_node.h"
#include "pg/views/plain/costs.h"
#include "pg/views/plain/covering.h"
#include "pg/views/plain/view_locks.h"
#include "pg/views/read/scan_plan.h"
#include "pg/views/read/trust.h"

extern "C" {
#include <optimizer/planner.h>
#include <parser/parsetree.h>
#include <utils/snapmgr.h>
}

namespace ist::pg::views {
namespace {

create_upper_paths_hook_type earlier_hook = nullptr;

bool may_lose_to(const PlannerInfo& root, const Path& plain, Cost startup, Cost total) {
  return versions::disabled_nodes(plain) > 0 || total < plain.total_cost ||
         (root.tuple_fraction > 0 && startup < plain.startup_cost);
}

// A plan that expects the store, and then reads the table, may do so once for each row of a join.
bool expects_to_read(PlannerInfo* root, const LoadedView& view, const Cover& cover) {
  if (cover.functions != NIL) root->glob->dependsOnRole = true;
  if (!may_execute_all(cover.functions)) return false;
  const Trust trust =
      judge(view.generation.store, view.definition->source, cover.tables, GetActiveSnapshot());
  if (trust.obstacle != nullptr && !trust.is_problem) root->glob->transientPlan = true;
  return trust.obstacle == nullptr;
}

List* choices_for(PlannerInfo* root, Path* plain, const Seal& seal) {
  const LoadedView* view = load_view(seal);
  if (view == nullptr || view->problem != nullptr) return NIL;
  const Cover cover = cover_by(root, plain, *view);
  List* choices = NIL;
  for (Path* path : Items<Path>(cover.paths)) {
    if (!may_lose_to(*root, *plain, path->startup_cost, path->total_cost)) continue;
    Path* other = pathkeys_contained_in(path->pathkeys, plain->pathkeys)
                      ? plain
                      : &create_sort_path(root, plain->parent, plain, path->pathkeys, -1)->path;
    choices = lappend(choices, choice_path(path, other, path->pathkeys, seal, cover.functions));
  }
  return choices != NIL && expects_to_read(root, *view, cover) ? choices : NIL;
}

// Finding min() and max() at the ends of indexes would replace the roll-up's aggregates too.
bool is_open_to_views(const PlannerInfo& root, const Path& plain) {
  const Query& query = *root.parse;
  return (query.hasAggs || query.groupClause != NIL) && query.groupingSets == NIL &&
         !IsA(&plain, MinMaxAggPath) && offer_of(&plain) == nullptr &&
         may_lose_to(root, plain, cost_of_starting(), cost_of_starting()) && ActiveSnapshotSet() &&
         !IsInParallelMode() && !IsolationIsSerializable();
}

void offer_views(PlannerInfo* root, RelOptInfo* grouped) {
  auto* plain = item<Path>(grouped->pathlist, 0);
  const int table_index = is_open_to_views(*root, *plain) ? only_table_of(*root->parse) : 0;
  if (table_index == 0) return;
  List* choices = NIL;
  for (const auto* seal :
       Items<Seal>(seals_on(rt_fetch(table_index, root->parse->rtable)->relid))) {
    const List* locks = try_lock_for_reading(seal->generation.view, seal->generation.store);
    if (locks == NIL) {
      root->glob->transientPlan = true;
      continue;
    }
    choices = list_concat(choices, choices_for(root, plain, *seal));
    unlock_after_reading(locks);
  }
  if (choices == NIL) return;
  // The planner may free or change a path of this list, and the choices need theirs as it is.
  linitial(grouped->pathlist) = create_projection_path(root, grouped, plain, plain->pathtarget);
  for (Path* choice : Items<Path>(choices)) add_path(grouped, choice);
}

void on_upper_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                    RelOptInfo* output, void* extra) {
  if (earlier_hook != nullptr) earlier_hook(root, stage, input, output, extra);
  if (stage == UPPERREL_GROUP_AGG && plain_sql_enabled && view_scan_enabled &&
      output->reloptkind == RELOPT_UPPER_REL && output->pathlist != NIL && !IS_DUMMY_REL(input)) {
    offer_views(root, output);
  }
}

}  // namespace

void install_plain_planning() {
  RegisterCustomScanMethods(&kChoiceMethods);
  earlier_hook = std::exchange(create_upper_paths_hook, on_upper_paths);
}

}  // namespace ist::pg::views
