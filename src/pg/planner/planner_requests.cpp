// The planner support functions, which answer PostgreSQL's questions about a call.
#include <optional>

#include "pg/datum/datum.h"
#include "pg/datum/running_query.h"
#include "pg/planner/clauses/catalog.h"
#include "pg/planner/index_conditions.h"
#include "pg/planner/row_security.h"
#include "pg/server/guard.h"
#include "pg/server/repeatable.h"
#include "pg/stats/selectivity.h"

extern "C" {
#include <access/htup_details.h>
#include <catalog/pg_proc.h>
#include <optimizer/clauses.h>
#include <optimizer/cost.h>
#include <utils/syscache.h>
}

namespace ist::pg {
namespace {

Cost declared_cost(Oid function) {
  HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
  if (row == nullptr) elog(ERROR, "cache lookup failed for function %u", function);
  const Cost cost = reinterpret_cast<Form_pg_proc>(GETSTRUCT(row))->procost * cpu_operator_cost;
  ReleaseSysCache(row);
  return cost;
}

bool is_reused_set(Node* argument) {
  return reuse_enabled && !IsA(argument, Const) && !contain_var_clause(argument) &&
         is_set_type(exprType(argument)) && is_immutable(argument) && !contain_subplans(argument);
}

// PostgreSQL adds the cost of the arguments for each row, also for a set that will be computed
// once. That would start the JIT compiler for nothing, so the call's own cost makes up for it.
void* cost_with_set_computed_once(SupportRequestCost& request) {
  List* arguments = arguments_of(request.node);
  if (!contain_var_clause(as_node(arguments))) return nullptr;
  Cost once = 0;
  for (Node* argument : Items(arguments)) {
    if (!is_reused_set(argument)) continue;
    QualCost cost;
    cost_qual_eval_node(&cost, argument, request.root);
    once += cost.per_tuple;
  }
  request.startup = once;
  request.per_tuple = declared_cost(request.funcid) - once;
  return &request;
}

// A leakproof function would be shown the statistics of hidden rows, but the estimate reads only
// those parts of the set to which their values lead. So it is estimated as the operator.
Oid function_to_estimate(const SupportRequestSelectivity& request) {
  if (!is_leakproof_member(request.funcid)) return request.funcid;
  Node* test = as_contained_by({request.funcid, item(request.args, 0), item(request.args, 1)});
  return test != nullptr ? function_of(test) : InvalidOid;
}

void* estimate_selectivity(SupportRequestSelectivity& request) {
  const Oid function = call([&] { return function_to_estimate(request); });
  if (function == InvalidOid) return nullptr;
  request.selectivity = selectivity({request.root, Test::kContains, function, request.args,
                                     request.is_join ? request.sjinfo : nullptr});
  return &request;
}

std::optional<double> rows_of_unnest(const SupportRequestRows& request) {
  List* arguments = arguments_of(request.node);
  if (request.root == nullptr || list_length(arguments) != 1) return std::nullopt;
  Node* set = item(arguments, 0);
  const Const* known = expected_value(request.root, set);
  if (known == nullptr) {
    const std::optional<Sizes> sizes = sizes_in(request.root, request.funcid, set);
    return sizes.has_value() ? std::optional(sizes->mean) : std::nullopt;
  }
  if (known->constisnull) return 0;
  return static_cast<double>(set_from_datum(known->constvalue, Access::kProbe).cardinality());
}

}  // namespace

IST_FUNCTION(ist_membership_support) {
  auto* request = reinterpret_cast<Node*>(PG_GETARG_POINTER(0));
  if (IsA(request, SupportRequestSelectivity)) {
    return PointerGetDatum(estimate_selectivity(*castNode(SupportRequestSelectivity, request)));
  }
  return PointerGetDatum(call([&]() -> void* {
    switch (nodeTag(request)) {
      case T_SupportRequestIndexCondition:
        return index_conditions(*castNode(SupportRequestIndexCondition, request));
      case T_SupportRequestSimplify:
        return simplify_for_security(*castNode(SupportRequestSimplify, request));
      case T_SupportRequestCost:
        return cost_with_set_computed_once(*castNode(SupportRequestCost, request));
      default:
        return nullptr;
    }
  }));
}

// For the functions of two sets. Being asked at all loads the library, and so installs its hooks.
IST_FUNCTION(ist_two_sets_support) {
  auto* request = reinterpret_cast<Node*>(PG_GETARG_POINTER(0));
  if (!IsA(request, SupportRequestCost)) return PointerGetDatum(nullptr);
  return PointerGetDatum(
      call([&] { return cost_with_set_computed_once(*castNode(SupportRequestCost, request)); }));
}

IST_FUNCTION(ist_unnest_support) {
  auto* request = reinterpret_cast<Node*>(PG_GETARG_POINTER(0));
  if (!IsA(request, SupportRequestRows)) return PointerGetDatum(nullptr);
  auto& asked = *castNode(SupportRequestRows, request);
  const std::optional<double> rows = rows_of_unnest(asked);
  if (!rows.has_value()) return PointerGetDatum(nullptr);
  asked.rows = *rows;
  return PointerGetDatum(request);
}

}  // namespace ist::pg
