// PL/pgSQL takes over a value that a function has just made, but flattens one that it got from a
// variable, as in `s := t` or `s := CASE ... ELSE s END`. The flattening cannot be told from one
// into a tuple. So such an expression gets a call around it, of a function that returns its
// argument as a new value on the same tree.
//
// The call is added before the planner has made any copy of the query, and it is right in any
// query, so a wrong guess about the caller costs only time.
#include "pg/planner/assignments.h"

#include <utility>

#include "pg/datum/datum.h"
#include "pg/datum/expanded_object.h"
#include "pg/datum/running_query.h"
#include "pg/planner/clauses/catalog.h"
#include "pg/server/guard.h"

extern "C" {
#include <access/htup_details.h>
#include <access/transam.h>
#include <catalog/pg_language.h>
#include <catalog/pg_proc.h>
#include <parser/analyze.h>
#include <utils/acl.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace ist::pg {
namespace {

// A large flat value would be copied too. Once it is a tree, the next assignment shares it.
Datum shared_argument(FunctionCallInfo fcinfo, const char* type_name) {
  const Datum datum = PG_GETARG_DATUM(0);
  const char* value = DatumGetPointer(datum);
  const bool would_be_copied = VARATT_IS_EXTERNAL_EXPANDED_RO(value) ||
                               (!VARATT_IS_EXTENDED(value) && VARSIZE(value) > kLargestFlatResult);
  return would_be_copied && reuse_enabled ? to_datum(set_from_datum(datum), type_name) : datum;
}

}  // namespace

IST_FUNCTION(ist_share) { return shared_argument(fcinfo, "intset_ist"); }
IST_FUNCTION(ist_map_share) { return shared_argument(fcinfo, "intmap_ist"); }

namespace {

post_parse_analyze_hook_type earlier_hook = nullptr;

// Null unless the query is one expression with no table. Of PostgreSQL's own languages, only
// PL/pgSQL looks a name up among its variables first.
TargetEntry* expression_of_plpgsql(const ParseState& parser, const Query& query) {
  const bool is_expression = parser.p_pre_columnref_hook != nullptr &&
                             query.commandType == CMD_SELECT && query.rtable == NIL &&
                             list_length(query.targetList) == 1 && !query.hasSubLinks &&
                             !query.hasAggs && !query.hasWindowFuncs && !query.hasTargetSRFs;
  if (!is_expression) return nullptr;
  auto* entry = item<TargetEntry>(query.targetList, 0);
  return entry->ressortgroupref == 0 ? entry : nullptr;
}

bool is_in_c(Oid function) {
  HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
  if (!HeapTupleIsValid(row)) return false;
  const Oid language = reinterpret_cast<Form_pg_proc>(GETSTRUCT(row))->prolang;
  ReleaseSysCache(row);
  return language == ClanguageId;
}

// A function in SQL may be inlined, and leave only the variable.
bool may_give_variable(Node* expression) {
  return !is_in_c(function_of(without_relabeling(expression))) &&
         any_node(expression, [](Node* node) { return IsA(node, Param); });
}

// InvalidOid if the catalog is that of an earlier version.
Oid function_on(Oid type, const OwnFunction& wanted) {
  Oid input = InvalidOid;
  Oid parameter = InvalidOid;
  getTypeInputInfo(type, &input, &parameter);
  const Oid function = GetSysCacheOid3(
      PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(wanted.name),
      PointerGetDatum(buildoidvector(&type, 1)), ObjectIdGetDatum(get_func_namespace(input)));
  return is_implemented_by(function, wanted.implementation) ? function : InvalidOid;
}

// The query may later run as any user. A REVOKE has it parsed again.
bool anyone_may_execute(Oid function) {
  return DatumGetBool(
      DirectFunctionCall3(has_function_privilege_id_id, ObjectIdGetDatum(ACL_ID_PUBLIC),
                          ObjectIdGetDatum(function), CStringGetTextDatum("EXECUTE")));
}

void share_result(TargetEntry& entry) {
  const Oid type = exprType(as_node(entry.expr));
  if (type < FirstNormalObjectId) return;
  const Oid base = getBaseType(type);
  const bool is_set = is_set_type(base);
  if ((!is_set && !is_map_type(base)) || !may_give_variable(as_node(entry.expr))) return;
  const Oid function = function_on(base, is_set ? OwnFunction{"ist_share", ist_share}
                                                : OwnFunction{"ist_map_share", ist_map_share});
  if (function == InvalidOid || !anyone_may_execute(function)) return;
  const auto as_type = [&](Expr* value, Oid wanted) {
    return type == base
               ? value
               : as_expr(makeRelabelType(value, wanted, -1, InvalidOid, COERCE_IMPLICIT_CAST));
  };
  FuncExpr* call = makeFuncExpr(function, base, list_of({as_type(entry.expr, base)}), InvalidOid,
                                InvalidOid, COERCE_EXPLICIT_CALL);
  entry.expr = as_type(as_expr(call), type);
}

void on_query_parsed(ParseState* parser, Query* query, JumbleState* jumble) {
  if (earlier_hook != nullptr) earlier_hook(parser, query, jumble);
  TargetEntry* entry = reuse_enabled ? expression_of_plpgsql(*parser, *query) : nullptr;
  if (entry != nullptr) share_result(*entry);
}

}  // namespace

void install_assignment_hook() {
  earlier_hook = std::exchange(post_parse_analyze_hook, on_query_parsed);
}

}  // namespace ist::pg
