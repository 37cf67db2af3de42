#include "pg/views/plain/roll_up.h"

#include <string_view>

#include "pg/planner/clauses/catalog.h"
#include "pg/views/define/aggregates.h"
#include "pg/views/define/mark.h"
#include "pg/views/plain/sources.h"

extern "C" {
#include <access/htup_details.h>
#include <access/transam.h>
#include <catalog/pg_aggregate.h>
#include <catalog/pg_type.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace ist::pg::views {
namespace {

using Kind = Total::Kind;

FormData_pg_aggregate catalog_row_of(Oid aggregate) {
  HeapTuple row = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
  if (!HeapTupleIsValid(row)) elog(ERROR, "cache lookup failed for aggregate %u", aggregate);
  const FormData_pg_aggregate form = *reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(row));
  ReleaseSysCache(row);
  return form;
}

Aggref* new_call(Oid function, Oid result_type, Oid state_type, Node* argument, Node* filter) {
  auto* call = makeNode(Aggref);
  call->aggfnoid = function;
  call->aggtype = result_type;
  call->aggtranstype = state_type;
  call->aggargtypes = lappend_oid(NIL, exprType(argument));
  call->args = list_of({makeTargetEntry(as_expr(argument), 1, nullptr, false)});
  call->aggfilter = as_expr(filter);
  call->aggkind = AGGKIND_NORMAL;
  call->location = -1;
  return call;
}

// Each has a state of its own, unless it is there already.
Node* add_call(RollUp& roll_up, Aggref* call) {
  for (auto* known : Items<Aggref>(roll_up.calls)) {
    if (is_same_aggregate(*known, *call) && equal(known->aggdistinct, call->aggdistinct))
      return as_node(known);
  }
  call->aggno = call->aggtransno = list_length(roll_up.calls);
  roll_up.calls = lappend(roll_up.calls, call);
  return as_node(call);
}

// One of the query's aggregates that the view has tallies for.
struct Stored {
  RollUp& roll_up;
  const Aggref& call;
  const Source& source;

  // No node computes this call. It tells the columns apart, and EXPLAIN shows it.
  Node* column(Oid function, const Total& total) const {
    Aggref* name = copy_of(&call);
    name->aggfnoid = total.kind == Kind::kRows ? F_COUNT_ : function;
    name->aggtype = get_func_rettype(function);
    name->aggfilter = source.stored_filter;
    name->aggdistinct = NIL;
    name->aggno = name->aggtransno = -1;
    if (total.kind == Kind::kRows) {
      name->args = name->aggargtypes = NIL;
      name->aggstar = true;
    }
    if (!list_member(roll_up.columns, name)) {
      roll_up.columns = lappend(roll_up.columns, name);
      roll_up.totals = lappend(roll_up.totals, shallow_copy(&total));
    }
    return as_node(name);
  }

  Node* aggregate(Oid function, Node* argument) const {
    if (function == InvalidOid) return nullptr;
    Aggref* outer = new_call(function, get_func_rettype(function),
                             catalog_row_of(function).aggtranstype, argument, source.filter);
    roll_up.functions = list_append_unique_oid(roll_up.functions, function);
    return add_call(roll_up, outer);
  }

  Node* apply(Oid function, List* arguments) const {
    roll_up.functions = list_append_unique_oid(roll_up.functions, function);
    return as_node(makeFuncExpr(function, get_func_rettype(function), arguments, InvalidOid,
                                InvalidOid, COERCE_EXPLICIT_CALL));
  }

  // The sum is always numeric.
  Node* sum(Oid function, const Total& total) const {
    Node* value = column(function, total);
    return aggregate(exprType(value) == INT8OID ? F_SUM_INT8 : F_SUM_NUMERIC, value);
  }

  Node* as_bigint(Node* number) const { return apply(F_INT8_NUMERIC, list_of({number})); }

  // As PostgreSQL computes it, and so with the same scale. Without values, the sum is NULL.
  Node* average(Oid sum_function, Kind sum_kind) const {
    const Total sums = {sum_kind, source.total.counts, source.total.sums};
    return apply(F_NUMERIC_DIV,
                 list_of({sum(sum_function, sums), sum(F_COUNT_ANY, source.counted)}));
  }

  Node* over_sets(const char* name) const {
    const Oid builder = own_function("ist_agg", {INT8OID});
    if (builder == InvalidOid) return nullptr;
    Node* sets = column(builder, {Kind::kSet, source.total.counts, source.total.sums});
    return aggregate(own_function(name, {exprType(sets)}), sets);
  }

  // Each aggregate of keys and values has a namesake that takes maps.
  Node* over_maps() const {
    if (!is_map_type(call.aggtype)) return nullptr;
    const char* name = get_func_name(call.aggfnoid);
    if (std::string_view(name) == "ist_count_agg") name = "ist_sum_agg";
    return aggregate(own_function(name, {call.aggtype}), column(call.aggfnoid, source.total));
  }

  Node* value() const;
};

Node* or_zero(Node* count) {
  if (count == nullptr) return nullptr;
  auto* result = makeNode(CoalesceExpr);
  result->coalescetype = INT8OID;
  result->args = list_of({count, makeConst(INT8OID, -1, InvalidOid, sizeof(int64), Int64GetDatum(0),
                                           false, FLOAT8PASSBYVAL)});
  result->location = -1;
  return as_node(result);
}

Node* Stored::value() const {
  switch (source.total.kind) {
    case Kind::kRows:
    case Kind::kCount:
    case Kind::kWeights:
      return or_zero(as_bigint(sum(call.aggfnoid, source.total)));
    case Kind::kSum:
      return as_bigint(sum(call.aggfnoid, source.total));
    case Kind::kNumericSum:
    case Kind::kDecimalSum:
      return sum(call.aggfnoid, source.total);
    case Kind::kAverage:
      if (call.aggfnoid == F_AVG_INT8) return average(F_SUM_INT8, Kind::kNumericSum);
      return average(call.aggfnoid == F_AVG_INT4 ? F_SUM_INT4 : F_SUM_INT2, Kind::kSum);
    case Kind::kDecimalAverage:
      return average(F_SUM_NUMERIC, Kind::kDecimalSum);
    case Kind::kLeast:
    case Kind::kGreatest:
      return aggregate(call.aggfnoid, column(call.aggfnoid, source.total));
    case Kind::kDistinct:
      roll_up.counts_members = true;
      return or_zero(over_sets("ist_union_cardinality_agg"));
    case Kind::kSet:
      return over_sets("ist_union_agg");
    default:
      return over_maps();
  }
}

// Whether its result is the same however often each input comes.
bool ignores_repeats(const Aggref& call) {
  if (call.aggorder != NIL || list_length(call.args) != 1) return false;
  if (call.aggfnoid >= FirstNormalObjectId) return kind_of(call) == Kind::kSet;
  if (call.aggfnoid == F_COUNT_ANY) return call.aggdistinct != NIL;
  return catalog_row_of(call.aggfnoid).aggsortop != InvalidOid;
}

// Such as max(day) and count(DISTINCT page).
Node* aggregate_of_keys(RollUp& roll_up, Matcher& matcher, const Aggref& call) {
  if (!ignores_repeats(call)) return nullptr;
  const auto& old = *item<TargetEntry>(call.args, 0);
  Node* argument = over_keys(matcher, as_node(old.expr));
  Node* filter = over_keys(matcher, as_node(call.aggfilter));
  if (argument == nullptr || (filter == nullptr && call.aggfilter != nullptr)) return nullptr;
  // Not a copy, since the planner may have promised the query's call its input in order.
  Aggref* outer = new_call(call.aggfnoid, call.aggtype, call.aggtranstype, argument, filter);
  outer->aggcollid = call.aggcollid;
  outer->inputcollid = call.inputcollid;
  outer->aggdistinct = call.aggdistinct;
  item<TargetEntry>(outer->args, 0)->ressortgroupref = old.ressortgroupref;
  roll_up.needs_sorted_groups |= outer->aggdistinct != NIL;
  return add_call(roll_up, outer);
}

Node* rolled_up_call(RollUp& roll_up, Matcher& matcher, const Definition& definition,
                     Aggref* call) {
  if (contain_volatile_functions(as_node(call))) return nullptr;
  if (const std::optional<Source> source = source_for(matcher, definition, *call)) {
    return Stored{roll_up, *call, *source}.value();
  }
  return aggregate_of_keys(roll_up, matcher, *call);
}

Node* replace_calls(Node* node, FunctionRef<Node*(Aggref*)> replace) {
  if (IsA(node, Aggref)) return replace(castNode(Aggref, node));
  return replace_children(node, [&](Node* child) { return replace_calls(child, replace); });
}

}  // namespace

Node* rolled_up(RollUp& roll_up, Matcher& matcher, const Definition& definition, Node* expression) {
  bool has_all = true;
  Node* result = replace_calls(expression, [&](Aggref* call) {
    Node* value = rolled_up_call(roll_up, matcher, definition, call);
    has_all = has_all && value != nullptr;
    return value;
  });
  return has_all ? result : nullptr;
}

}  // namespace ist::pg::views
