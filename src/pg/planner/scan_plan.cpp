#include "pg/planner/scan_plan.h"

#include "pg/executor/scan_node.h"
#include "pg/executor/scan_plan.h"
#include "pg/planner/clauses/scan_constants.h"
#include "pg/planner/partitions/pruning.h"
#include "pg/planner/row_security.h"
#include "pg/planner/scan_costs.h"

extern "C" {
#include <access/sysattr.h>
#include <catalog/pg_am_d.h>
#include <catalog/pg_type_d.h>
#include <optimizer/plancat.h>
#include <optimizer/restrictinfo.h>
}

namespace ist::pg {
namespace {

// The index scan that a set scan does by itself. Null for one that stays as its child.
const IndexPath* own_index_scan(const Path* child) {
  if (!IsA(child, IndexPath) || child->parallel_aware) return nullptr;
  const auto* scan = reinterpret_cast<const IndexPath*>(child);
  return scan->indexinfo->relam == BTREE_AM_OID ? scan : nullptr;
}

// The child's plan has a condition for each of those in its path, in the same order.
void take_index_conditions(const IndexPath& path, List* conditions, ScanPlan& plan) {
  int position = 0;
  for (const IndexClause* clause : Items<IndexClause>(path.indexclauses)) {
    if (set_test_of(*clause).has_value()) {
      Node* set = item(arguments_of(item(conditions, position++)), 1);
      plan.sets = lappend(plan.sets, set);
      plan.set_columns = lappend_int(plan.set_columns, clause->indexcol + 1);
      plan.set_is_early =
          lappend_int(plan.set_is_early, must_not_leak(*clause->rinfo, *path.path.parent) ? 1 : 0);
      continue;
    }
    for (int i = 0; i < list_length(clause->indexquals); ++i) {
      plan.btree_conditions = lappend(plan.btree_conditions, item(conditions, position++));
    }
  }
}

void take_index_scan(const IndexPath& path, Plan* child, ScanPlan& plan) {
  plan.index = path.indexinfo->indexoid;
  plan.backward = ScanDirectionIsBackward(path.indexscandir);
  plan.index_only = IsA(child, IndexOnlyScan);
  plan.index_conditions = plan.index_only ? castNode(IndexOnlyScan, child)->recheckqual
                                          : castNode(IndexScan, child)->indexqualorig;
  take_index_conditions(path,
                        plan.index_only ? castNode(IndexOnlyScan, child)->indexqual
                                        : castNode(IndexScan, child)->indexqual,
                        plan);
}

// The set scan reads the row that its child has fetched, and not the child's output. So that output
// should cost nothing; but with none at all, a bitmap scan might not fetch the row.
List* unused_output(PlannerInfo* root, RelOptInfo* table) {
  if (List* whole_row = build_physical_tlist(root, table)) return whole_row;
  Var* address = makeVar(static_cast<int>(table->relid), SelfItemPointerAttributeNumber, TIDOID, -1,
                         InvalidOid, 0);
  return list_of({makeTargetEntry(as_expr(address), 1, nullptr, false)});
}

Plan* plan_set_scan(PlannerInfo* root, RelOptInfo* table, CustomPath* path, List* targets,
                    List* clauses, List* child_plans) {
  Plan* child = item<Plan>(child_plans, 0);
  // Conditions that read no row are in a Result, and there will be one above the set scan too.
  while (IsA(child, Result)) child = child->lefttree;

  auto* scan = makeNode(CustomScan);
  scan->scan.scanrelid = table->relid;
  scan->scan.plan.targetlist = targets;
  scan->scan.plan.qual = std::exchange(child->qual, NIL);
  scan->flags = path->flags;
  scan->methods = &kSetScanMethods;

  ScanPlan plan;
  plan.all_conditions = extract_actual_clauses(clauses, false);
  plan.computed_sets = sets_for_scan(root, *table, clauses);
  plan.partition_tests = tests_for_scan(root, table, clauses);
  plan.in_table_order = item<Boolean>(path->custom_private, 0)->boolval;
  if (const IndexPath* index_scan = own_index_scan(item<Path>(path->custom_paths, 0))) {
    take_index_scan(*index_scan, child, plan);
  } else {
    child->targetlist = unused_output(root, table);
    scan->custom_plans = list_of({child});
  }
  plan.store_in(*scan);
  return &scan->scan.plan;
}

constexpr CustomPathMethods kPathMethods{kSetScanName, plan_set_scan, nullptr};

}  // namespace

Path* set_scan_over(Path* child, bool in_table_order) {
  auto* scan = makeNode(CustomPath);
  scan->path = *child;
  scan->path.type = T_CustomPath;
  scan->path.pathtype = T_CustomScan;
  scan->path.parallel_aware = false;
  scan->flags = CUSTOMPATH_SUPPORT_PROJECTION;
  if (in_table_order) {
    scan->path.pathkeys = NIL;
  } else if (own_index_scan(child) != nullptr ||
             (child->pathtype == T_SeqScan && !child->parallel_aware)) {
    scan->flags |= CUSTOMPATH_SUPPORT_BACKWARD_SCAN;
  }
  scan->custom_paths = list_of({child});
  scan->custom_private = list_of({makeBoolean(in_table_order)});
  scan->methods = &kPathMethods;
  return &scan->path;
}

bool is_set_scan(const Path* path) {
  return IsA(path, CustomPath) &&
         reinterpret_cast<const CustomPath*>(path)->methods == &kPathMethods;
}

const IndexPath* btree_scan_of(const Path* path) {
  if (!is_set_scan(path)) return own_index_scan(path);
  return own_index_scan(item<Path>(reinterpret_cast<const CustomPath*>(path)->custom_paths, 0));
}

Path* with_whole_rows(const Path* set_scan) {
  IndexPath* child = shallow_copy(btree_scan_of(set_scan));
  child->path.pathtype = T_IndexScan;
  CustomPath* scan = shallow_copy(reinterpret_cast<const CustomPath*>(set_scan));
  scan->custom_paths = list_of({child});
  return &scan->path;
}

}  // namespace ist::pg
