#include "pg/planner/clauses/catalog.h"

#include <array>
#include <cstring>
#include <utility>

#include "pg/stats/selectivity.h"

extern "C" {
#include <access/htup_details.h>
#include <access/transam.h>
#include <catalog/pg_operator.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_type.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>

Datum ist_in(FunctionCallInfo fcinfo);
Datum ist_map_in(FunctionCallInfo fcinfo);
Datum ist_membership_support(FunctionCallInfo fcinfo);
}

namespace ist::pg {
namespace {

bool is_read_by(Oid type, const OwnFunction& wanted) {
  if (type < FirstNormalObjectId) return false;
  Oid input = InvalidOid;
  Oid parameter = InvalidOid;
  getTypeInputInfo(type, &input, &parameter);
  // The name comes first, since looking for the code would load another type's library.
  const char* name = get_func_name(input);
  return name != nullptr && std::strcmp(name, wanted.name) == 0 &&
         is_implemented_by(input, wanted.implementation);
}

}  // namespace

bool is_implemented_by(Oid function, PGFunction implementation) {
  if (function < FirstNormalObjectId) return false;
  FmgrInfo info;
  fmgr_info(function, &info);
  return info.fn_addr == implementation;
}

bool may_execute(PlannerInfo* root, Oid function) {
  root->glob->dependsOnRole = true;
  return DatumGetBool(DirectFunctionCall2(has_function_privilege_id, ObjectIdGetDatum(function),
                                          CStringGetTextDatum("EXECUTE")));
}

std::optional<Membership> as_membership(Node* expression) {
  const Oid function = function_of(expression);
  List* arguments = arguments_of(expression);
  if (function < FirstNormalObjectId || list_length(arguments) != 2) return std::nullopt;
  Membership test{function, item(arguments, 0), item(arguments, 1)};
  if (!range_of_type(exprType(test.integer)).has_value()) std::swap(test.integer, test.set);
  if (!range_of_type(exprType(test.integer)).has_value() ||
      !is_implemented_by(get_func_support(function), ist_membership_support)) {
    return std::nullopt;
  }
  return test;
}

std::optional<Membership> as_negated_constant_test(Node* expression) {
  if (!is_notclause(expression)) return std::nullopt;
  const std::optional<Membership> test = as_membership(as_node(get_notclausearg(expression)));
  return test.has_value() && IsA(test->set, Const) ? test : std::nullopt;
}

bool is_set_type(Oid type) { return is_read_by(type, {"ist_in", ist_in}); }

bool is_map_type(Oid type) { return is_read_by(type, {"ist_map_in", ist_map_in}); }

bool calls_added_function(Node* expression) {
  return any_node(expression, [](Node* node) { return function_of(node) >= FirstNormalObjectId; });
}

Node* call_of(PlannerInfo* root, Oid sibling, const OwnFunction& wanted, List* arguments) {
  std::array<Oid, 3> types{};
  int count = 0;
  for (Node* argument : Items(arguments)) types[count++] = exprType(argument);
  const Oid function =
      GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(wanted.name),
                      PointerGetDatum(buildoidvector(types.data(), count)),
                      ObjectIdGetDatum(get_func_namespace(sibling)));
  // A user who may create functions in that schema could supply one that an older catalog lacks.
  if (!is_implemented_by(function, wanted.implementation) || !may_execute(root, function)) {
    return nullptr;
  }
  return as_node(makeFuncExpr(function, get_func_rettype(function), arguments, InvalidOid,
                              InvalidOid, COERCE_EXPLICIT_CALL));
}

Node* as_contained_by(const Membership& test) {
  const Oid contained_by = GetSysCacheOid4(OPERNAMENSP, Anum_pg_operator_oid, CStringGetDatum("<@"),
                                           ObjectIdGetDatum(exprType(test.integer)),
                                           ObjectIdGetDatum(exprType(test.set)),
                                           ObjectIdGetDatum(get_func_namespace(test.function)));
  if (contained_by == InvalidOid) return nullptr;
  Node* call = as_node(make_opclause(contained_by, BOOLOID, false, as_expr(test.integer),
                                     as_expr(test.set), InvalidOid, InvalidOid));
  return as_membership(call).has_value() ? call : nullptr;
}

}  // namespace ist::pg
