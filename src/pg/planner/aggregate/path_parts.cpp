#include "pg/planner/aggregate/path_parts.h"

#include "pg/executor/aggregate/input/simple_forms.h"
#include "pg/executor/scan_plan.h"
#include "pg/planner/clauses/cost_order.h"
#include "pg/storage/access.h"

extern "C" {
#include <catalog/pg_type_d.h>
#include <optimizer/cost.h>
#include <optimizer/pathnode.h>
#include <optimizer/plancat.h>
#include <optimizer/tlist.h>
#include <utils/builtins.h>
}

namespace ist::pg::aggregate {
namespace {

// The share of cpu_tuple_cost that a row from a page does not cost.
constexpr double kSavedOnPages = 0.6;
// In operators. It leaves a few hundred rows to PostgreSQL's plan, which starts faster.
constexpr double kStartCost = 600;

enum PathFacts : std::uint8_t { kScanTuple, kFacts, kExpressions, kHaving };

const Path* without_projection(const Path* path) {
  return IsA(path, ProjectionPath) ? reinterpret_cast<const ProjectionPath*>(path)->subpath : path;
}

bool is_of_other_extension(const Path* path) {
  path = without_projection(path);
  return IsA(path, CustomPath) &&
         std::strcmp(reinterpret_cast<const CustomPath*>(path)->methods->CustomName,
                     kSetScanName) != 0;
}

double rows_from_pages(const Path* path) {
  for (Node* output : Items(path->pathtarget->exprs)) {
    if (as_column(output) == nullptr) return 0;
  }
  path = without_projection(path);
  if (IsA(path, SubqueryScanPath) && path->parent->baserestrictinfo == NIL) {
    return rows_from_pages(reinterpret_cast<const SubqueryScanPath*>(path)->subpath);
  }
  if (!IsA(path, AppendPath)) return path->pathtype == T_SeqScan ? path->rows : 0;
  double rows = 0;
  for (const Path* child : Items<Path>(reinterpret_cast<const AppendPath*>(path)->subpaths)) {
    rows += rows_from_pages(child);
  }
  return std::min(rows, path->rows);
}

// All columns of the scan's relation, if it gives only some of them, and can give its tuples as
// they are. NIL otherwise.
List* whole_tuple_of(PlannerInfo* root, const Plan& child) {
  constexpr NodeTag kScans[] = {T_SeqScan,      T_SampleScan,   T_IndexScan, T_BitmapHeapScan,
                                T_TidRangeScan, T_FunctionScan, T_CteScan};
  if (std::ranges::count(kScans, nodeTag(&child)) == 0 || child.targetlist == NIL) return NIL;
  const Index relation = reinterpret_cast<const Scan&>(child).scanrelid;
  for (const auto* output : Items<TargetEntry>(child.targetlist)) {
    const Var* column = IsA(output->expr, Var) ? castNode(Var, output->expr) : nullptr;
    if (column == nullptr || column->varattno <= 0 || column->varno != static_cast<int>(relation))
      return NIL;
  }
  return build_physical_tlist(root, find_base_rel(root, static_cast<int>(relation)));
}

// PostgreSQL spares the child of its own node the projection in the same way. Returns where the
// wanted columns are in the child's output.
List* spare_projection(PlannerInfo* root, Plan& child) {
  List* whole = whole_tuple_of(root, child);
  List* positions = NIL;
  for (const auto* output : Items<TargetEntry>(child.targetlist)) {
    positions = lappend_int(
        positions, (whole != NIL ? castNode(Var, output->expr)->varattno : output->resno) - 1);
  }
  if (whole != NIL) child.targetlist = whole;
  return positions;
}

template <const CustomScanMethods* kMethods>
Plan* make_plan(PlannerInfo* root, RelOptInfo* /*relation*/, CustomPath* path, List* outputs,
                List* /*clauses*/, List* children) {
  auto* plan = makeNode(CustomScan);
  plan->methods = kMethods;
  plan->flags = path->flags;
  plan->custom_plans = children;
  plan->scan.plan.targetlist = outputs;
  plan->scan.plan.qual = ordered_by_cost(item<List>(path->custom_private, kHaving));
  plan->custom_exprs = item<List>(path->custom_private, kExpressions);
  List* positions = NIL;
  for (Plan* child : Items<Plan>(children))
    positions = lappend(positions, spare_projection(root, *child));
  plan->custom_private = lappend(list_copy(item<List>(path->custom_private, kFacts)), positions);
  for (Expr* column : Items<Expr>(item<List>(path->custom_private, kScanTuple))) {
    const int number = list_length(plan->custom_scan_tlist) + 1;
    plan->custom_scan_tlist =
        lappend(plan->custom_scan_tlist, makeTargetEntry(copy_of(column), number, nullptr, false));
  }
  return &plan->scan.plan;
}

constexpr CustomPathMethods kGroupsPath = {kGroupsName, make_plan<&kGroupsMethods>, nullptr};
constexpr CustomPathMethods kMembersPath = {kMembersName, make_plan<&kMembersMethods>, nullptr};

}  // namespace

bool reads_elsewhere(const PlannerInfo& root) {
  for (int i = 1; i < root.simple_rel_array_size; ++i) {
    const RelOptInfo* relation = root.simple_rel_array[i];
    if (relation == nullptr) continue;
    if (relation->fdwroutine != nullptr) return true;
    for (const Path* path : Items<Path>(relation->pathlist)) {
      if (is_of_other_extension(path)) return true;
    }
  }
  return false;
}

Cost cost_of_reading(const Path& path) {
  const double rows = page_reads_enabled ? rows_from_pages(&path) : 0;
  return path.total_cost - kSavedOnPages * cpu_tuple_cost * rows;
}

Path* cheapest_to_read(const List* paths) {
  const auto cost = [](const Path* path) {
    return std::pair(versions::disabled_nodes(*path), cost_of_reading(*path));
  };
  Path* cheapest = nullptr;
  for (Path* path : Items<Path>(paths)) {
    if (path->param_info == nullptr && (cheapest == nullptr || cost(path) < cost(cheapest))) {
      cheapest = path;
    }
  }
  return cheapest;
}

Path* make_path(RelOptInfo* output, PathTarget* target, double rows, List* children,
                const PlanParts& parts) {
  auto* custom = makeNode(CustomPath);
  custom->flags = CUSTOMPATH_SUPPORT_PROJECTION;
  custom->methods = parts.methods == &kGroupsMethods ? &kGroupsPath : &kMembersPath;
  custom->custom_paths = children;
  custom->custom_private =
      list_of({parts.scan_tuple, parts.facts, parts.expressions, parts.having});

  Path& path = custom->path;
  path.pathtype = T_CustomScan;
  path.parent = output;
  path.pathtarget = target;
  path.rows = rows;
  path.parallel_safe = output->consider_parallel;
  charge(path, kStartCost * cpu_operator_cost);
  for (const Path* child : Items<Path>(children)) {
    charge(path, cost_of_reading(*child));
    path.parallel_safe = path.parallel_safe && child->parallel_safe;
    path.parallel_workers = child->parallel_workers;
    versions::add_disabled_nodes(*child, path);
  }
  return &path;
}

void charge(Path& path, Cost cost) {
  path.startup_cost += cost;
  path.total_cost += cost;
}

void charge_for_output(PlannerInfo* root, Path& path, List* having, double groups) {
  QualCost cost;
  cost_qual_eval(&cost, having, root);
  charge(path, cost.startup + path.pathtarget->cost.startup);
  path.total_cost += groups * cost.per_tuple + path.rows * path.pathtarget->cost.per_tuple;
}

// It is never evaluated. A bare constant would not be taken from the node below.
PathTarget* states_target(int width) {
  Const* name =
      makeConst(TEXTOID, -1, InvalidOid, -1, CStringGetTextDatum("partial states"), false, false);
  PathTarget* target = create_empty_pathtarget();
  add_column_to_pathtarget(
      target,
      as_expr(makeRelabelType(as_expr(name), BYTEAOID, -1, InvalidOid, COERCE_IMPLICIT_CAST)), 0);
  target->width = width;
  return target;
}

Path* gather(PlannerInfo* root, Path* partial) {
  double rows = partial->rows * partial->parallel_workers;
  return &create_gather_path(root, partial->parent, partial, partial->pathtarget, nullptr, &rows)
              ->path;
}

}  // namespace ist::pg::aggregate
