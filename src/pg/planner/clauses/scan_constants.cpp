#include "pg/planner/clauses/scan_constants.h"

#include <utility>

#include "pg/planner/clauses/catalog.h"
#include "pg/server/expression_map.h"
#include "pg/server/repeatable.h"

extern "C" {
#include <optimizer/clauses.h>
#include <optimizer/cost.h>
}

namespace ist::pg {
namespace {

bool is_column(Node* node) { return IsA(node, Var) || IsA(node, PlaceHolderVar); }

bool gives_set_or_map(Node* node) {
  switch (nodeTag(node)) {
    case T_CaseExpr:
    case T_CoalesceExpr:
    case T_CoerceToDomain:
    case T_CoerceViaIO:
    case T_FieldSelect:
    case T_FuncExpr:
    case T_NullIfExpr:
    case T_OpExpr:
    case T_RelabelType:
    case T_SubscriptingRef:
      return is_set_type(exprType(node)) || is_map_type(exprType(node));
    default:
      return false;
  }
}

void find_sets(PlannerInfo* root, const RelOptInfo& table, Node* node, List*& found) {
  if (IsA(node, SubPlan) || is_column(node)) return;
  if (!gives_set_or_map(node) || !is_constant_in_scan(root, table, node)) {
    any_child(node, [&](Node* child) {
      find_sets(root, table, child, found);
      return false;
    });
  } else if (any_node(node, [](Node* part) { return is_column(part); })
                 ? !is_column(without_relabeling(node))
                 : contain_mutable_functions(node)) {
    found = lappend(found, node);
  }
}

// With repeats.
List* sets_in(PlannerInfo* root, const RelOptInfo& table, List* clauses) {
  List* found = NIL;
  for (RestrictInfo* clause : Items<RestrictInfo>(clauses)) {
    if (!clause->pseudoconstant) find_sets(root, table, as_node(clause->clause), found);
  }
  return found;
}

}  // namespace

bool is_constant_in_scan(PlannerInfo* root, const RelOptInfo& table, Node* node) {
  return !bms_overlap(pull_varnos(root, node), table.relids) && is_repeatable(node) &&
         !contain_subplans(node);
}

List* sets_for_scan(PlannerInfo* root, const RelOptInfo& table, List* clauses) {
  List* sets = sets_in(root, table, clauses);
  if (list_length(sets) <= 1) return sets;
  List* different = NIL;
  ExpressionMap seen(CurrentMemoryContext);
  for (Node* set : Items(sets)) {
    if (std::exchange(seen[set], set) == nullptr) different = lappend(different, set);
  }
  return different;
}

Cost cost_for_each_row(PlannerInfo* root, const RelOptInfo& table, List* clauses) {
  Cost sum = 0;
  for (Node* set : Items(sets_in(root, table, clauses))) {
    QualCost cost;
    cost_qual_eval_node(&cost, set, root);
    sum += std::max(cost.per_tuple, cpu_operator_cost / 2);
  }
  return sum;
}

}  // namespace ist::pg
