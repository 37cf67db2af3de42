#include "pg/server/repeatable.h"

namespace ist::pg {
namespace {

// `has_case_value`: a node above, but within the expression, supplies the value of a CaseTestExpr.
bool has_known_nodes(Node* node, bool has_case_value) {
  if (node == nullptr) return true;
  const auto children_are_known = [&](bool supplies_value) {
    return !any_child(node, [&](Node* child) { return !has_known_nodes(child, supplies_value); });
  };
  switch (nodeTag(node)) {
    case T_Const:
    case T_PlaceHolderVar:
    case T_SQLValueFunction:
    case T_SubLink:
    case T_SubPlan:
    case T_Var:
      return true;
    case T_Param:
      return castNode(Param, node)->paramkind == PARAM_EXTERN ||
             castNode(Param, node)->paramkind == PARAM_EXEC;
    case T_CaseTestExpr:
      return has_case_value;
    case T_ArrayCoerceExpr:
      return has_known_nodes(as_node(castNode(ArrayCoerceExpr, node)->arg), has_case_value) &&
             has_known_nodes(as_node(castNode(ArrayCoerceExpr, node)->elemexpr), true);
    case T_CaseExpr: {
      const CaseExpr& choice = *castNode(CaseExpr, node);
      for (const CaseWhen* when : Items<CaseWhen>(choice.args)) {
        if (!has_known_nodes(as_node(when->expr), has_case_value || choice.arg != nullptr) ||
            !has_known_nodes(as_node(when->result), has_case_value)) {
          return false;
        }
      }
      return has_known_nodes(as_node(choice.arg), has_case_value) &&
             has_known_nodes(as_node(choice.defresult), has_case_value);
    }
    case T_ArrayExpr:
    case T_BooleanTest:
    case T_BoolExpr:
    case T_CoalesceExpr:
    case T_CoerceToDomain:
    case T_CoerceViaIO:
    case T_CollateExpr:
    case T_DistinctExpr:
    case T_FieldSelect:
    case T_FuncExpr:
    case T_List:
    case T_MinMaxExpr:
    case T_NamedArgExpr:
    case T_NullIfExpr:
    case T_NullTest:
    case T_OpExpr:
    case T_RelabelType:
    case T_RowCompareExpr:
    case T_RowExpr:
    case T_ScalarArrayOpExpr:
    case T_SubscriptingRef:
      return children_are_known(has_case_value);
    default:
      return false;
  }
}

bool is_known_scalar(Node* expression) {
  return has_known_nodes(expression, false) && !expression_returns_set(expression);
}

}  // namespace

bool is_repeatable(Node* expression) {
  return is_known_scalar(expression) && !contain_volatile_functions(expression);
}

bool is_immutable(Node* expression) {
  return is_known_scalar(expression) && !contain_mutable_functions(expression);
}

}  // namespace ist::pg
