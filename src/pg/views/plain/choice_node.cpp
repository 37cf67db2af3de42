#include "pg/views/plain/choice_node.h"

#include "pg/planner/aggregate/hook.h"
#include "pg/views/plain/view_locks.h"
#include "pg/views/read/scan_plan.h"

namespace ist::pg::views {
namespace {

constexpr char kName[] = "ist view or table";

// The lists in `custom_private`, both of OIDs.
enum ChoiceFacts : uint8 { kBuild, kFunctions };
enum BuildFact : uint8 { kViewOid, kRuleXid, kStoreOid, kTableOid };

struct Choice {
  CustomScanState node;
  PlanState* chosen;
  const char* obstacle;
  List* locks;

  const CustomScan& plan() const { return *reinterpret_cast<CustomScan*>(node.ss.ps.plan); }
  List* facts(ChoiceFacts which) const { return item<List>(plan().custom_private, which); }
  Oid build(BuildFact which) const { return list_nth_oid(facts(kBuild), which); }
};

Choice& choice_of(CustomScanState* node) { return *reinterpret_cast<Choice*>(node); }

// The view was not locked since the plan was made, and a new store may have the old one's OID.
const char* why_not_view(Choice& choice, PlanState* from_view) {
  if (!plain_sql_enabled) return "ist.plain_sql is off";
  if (from_view == nullptr) return "the user may not execute a function that rolls groups up";
  choice.locks = try_lock_for_reading(choice.build(kViewOid), choice.build(kStoreOid));
  if (choice.locks == NIL) return "the view or its store is locked";
  const std::optional<CheckedSeal> seal = seal_on(choice.build(kTableOid), choice.build(kStoreOid));
  if (!seal.has_value() || seal->generation.view != choice.build(kViewOid) ||
      seal->generation.rule_xid != choice.build(kRuleXid)) {
    return "the view was replaced";
  }
  while (outerPlanState(from_view) != nullptr) from_view = outerPlanState(from_view);
  return start_view_scan(from_view);
}

// Starting the query's own plan checks the user's privileges on its functions. And a parallel plan
// has not begun yet, in which loading the view could not survive an error.
void begin(CustomScanState* node, EState* state, int flags) {
  Choice& choice = choice_of(node);
  const List* children = choice.plan().custom_plans;
  PlanState* plain = choice.chosen = ExecInitNode(item<Plan>(children, 1), state, flags);
  PlanState* from_view = may_execute_all(choice.facts(kFunctions))
                             ? ExecInitNode(item<Plan>(children, 0), state, flags)
                             : nullptr;
  node->custom_ps = from_view != nullptr ? list_of({from_view, plain}) : list_of({plain});
  if ((flags & EXEC_FLAG_EXPLAIN_ONLY) != 0) return;
  choice.obstacle = why_not_view(choice, from_view);
  if (choice.obstacle == nullptr) {
    choice.chosen = from_view;
  } else {
    unlock_after_reading(std::exchange(choice.locks, NIL));
  }
}

TupleTableSlot* next(CustomScanState* node) {
  return next_row_as_own(node->ss.ps, choice_of(node).chosen);
}

void rescan(CustomScanState* node) {
  PlanState* child = choice_of(node).chosen;
  if (node->ss.ps.chgParam != nullptr) UpdateChangedParamSet(child, node->ss.ps.chgParam);
  if (child->chgParam == nullptr) ExecReScan(child);
}

void end(CustomScanState* node) {
  for (auto* child : Items<PlanState>(node->custom_ps)) ExecEndNode(child);
  unlock_after_reading(choice_of(node).locks);
}

void explain(CustomScanState* node, List* /*ancestors*/, ExplainState* output) {
  const char* obstacle = choice_of(node).obstacle;
  if (obstacle != nullptr) ExplainPropertyText("Read Table Because", obstacle, output);
}

Node* make_state(CustomScan* /*plan*/) {
  static const CustomExecMethods kMethods = [] {
    CustomExecMethods methods = {};
    methods.CustomName = kName;
    methods.BeginCustomScan = begin;
    methods.ExecCustomScan = next;
    methods.EndCustomScan = end;
    methods.ReScanCustomScan = rescan;
    methods.ExplainCustomScan = explain;
    return methods;
  }();
  auto* choice = new (palloc_object(Choice)) Choice{};
  NodeSetTag(choice, T_CustomScanState);
  choice->node.methods = &kMethods;
  return as_node(choice);
}

Plan* make_plan(PlannerInfo* /*root*/, RelOptInfo* /*relation*/, CustomPath* path, List* outputs,
                List* /*clauses*/, List* children) {
  auto* plan = makeNode(CustomScan);
  plan->methods = &kChoiceMethods;
  plan->custom_plans = children;
  plan->custom_private = path->custom_private;
  plan->scan.plan.targetlist = outputs;
  plan->custom_scan_tlist = copy_of(outputs);
  return &plan->scan.plan;
}

constexpr CustomPathMethods kPathMethods = {kName, make_plan, nullptr};

}  // namespace

const CustomScanMethods kChoiceMethods = {kName, make_state};

// The second child seldom runs, so its cost is left out.
Path* choice_path(Path* from_view, Path* plain, List* order, const Seal& seal, List* functions) {
  auto* choice = makeNode(CustomPath);
  choice->methods = &kPathMethods;
  choice->custom_paths = list_of({from_view, plain});
  List* build = NIL;
  for (const Oid fact :
       {seal.generation.view, seal.generation.rule_xid, seal.generation.store, seal.table}) {
    build = lappend_oid(build, fact);
  }
  choice->custom_private = list_of({build, functions});
  Path& path = choice->path;
  path.pathtype = T_CustomScan;
  path.parent = plain->parent;
  path.pathtarget = plain->pathtarget;
  path.pathkeys = order;
  path.rows = plain->rows;
  path.startup_cost = from_view->startup_cost;
  path.total_cost = from_view->total_cost;
  versions::copy_disabled_nodes(*from_view, path);
  return &path;
}

bool may_execute_all(const List* functions) {
  for (int i = 0; i < list_length(functions); ++i) {
    if (versions::check_execute(list_nth_oid(functions, i), GetUserId()) != ACLCHECK_OK)
      return false;
  }
  return true;
}

}  // namespace ist::pg::views
