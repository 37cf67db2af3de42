#include "pg/planner/scan_constants.h"

#include "pg/planner/catalog.h"
#include "pg/planner/row_security.h"
#include "pg/server/repeatable.h"

extern "C" {
#include <optimizer/clauses.h>
#include <optimizer/cost.h>
}

namespace ist::pg {
namespace {

// Whether the query may run again for each row of a query around it.
bool is_correlated(const PlannerInfo* root) {
  for (const PlannerInfo* outer = root->parent_root; outer != nullptr; outer = outer->parent_root) {
    if (outer->plan_params != NIL || outer->hasRecursion) return true;
  }
  return false;
}

bool is_column(Node* node) { return IsA(node, Var) || IsA(node, PlaceHolderVar); }

struct Search {
  PlannerInfo* root;
  const RelOptInfo& table;
  bool parameters_change;
  FunctionRef<void(Node* set)> found;

  bool is_constant_in_scan(Node* node) const {
    return !bms_overlap(pull_varnos(root, node), table.relids) && is_repeatable(node) &&
           !contain_subplans(node);
  }

  bool changes_between_scans(Node* set) const {
    return any_node(set, [&](Node* node) {
      return is_column(node) || (parameters_change && IsA(node, Param) &&
                                 castNode(Param, node)->paramkind == PARAM_EXEC);
    });
  }

  // A leakproof test compares its set with the one that it has checked, even a plain parameter.
  void visit(Node* node, bool is_compared) const {
    if (IsA(node, SubPlan) || IsA(node, Const) || IsA(node, PlaceHolderVar)) return;
    if (gives_set_or_map(node) && is_constant_in_scan(node)) {
      Node* bare = without_relabeling(node);
      const bool takes_work = is_compared || !(IsA(bare, Param) || is_column(bare));
      if (takes_work && (changes_between_scans(node) || contain_mutable_functions(node))) {
        found(node);
      }
      return;
    }
    const bool compares = IsA(node, FuncExpr) && is_leakproof_member(function_of(node));
    any_child(node, [&](Node* child) {
      visit(child, compares);
      return false;
    });
  }

  static bool gives_set_or_map(Node* node) {
    switch (nodeTag(node)) {
      case T_CaseExpr:
      case T_CoalesceExpr:
      case T_CoerceToDomain:
      case T_CoerceViaIO:
      case T_FieldSelect:
      case T_FuncExpr:
      case T_NullIfExpr:
      case T_OpExpr:
      case T_Param:
      case T_RelabelType:
      case T_SubscriptingRef:
      case T_Var:
        return is_set_type(exprType(node)) || is_map_type(exprType(node));
      default:
        return false;
    }
  }
};

void for_each_set(PlannerInfo* root, const RelOptInfo& table, List* clauses,
                  FunctionRef<void(Node*)> found) {
  const Search search{root, table, is_correlated(root), found};
  for (RestrictInfo* clause : Items<RestrictInfo>(clauses)) {
    if (!clause->pseudoconstant) search.visit(as_node(clause->clause), false);
  }
}

}  // namespace

List* sets_for_scan(PlannerInfo* root, const RelOptInfo& table, List* clauses) {
  List* sets = NIL;
  for_each_set(root, table, clauses, [&](Node* set) { sets = list_append_unique(sets, set); });
  return sets;
}

Cost cost_for_each_row(PlannerInfo* root, const RelOptInfo& table, List* clauses) {
  Cost sum = 0;
  for_each_set(root, table, clauses, [&](Node* set) {
    // The cost of an immutable set may count as spent once already; see planner_requests.cpp.
    QualCost cost{};
    if (contain_var_clause(set) || contain_mutable_functions(set)) {
      cost_qual_eval_node(&cost, set, root);
    }
    sum += std::max(cost.per_tuple, cpu_operator_cost / 2);
  });
  return sum;
}

}  // namespace ist::pg
