#include <string_view>

#include "pg/executor/aggregate/forms.h"
#include "pg/executor/aggregate/input/simple_forms.h"

extern "C" {
#include <access/transam.h>
#include <catalog/objectaccess.h>
#include <catalog/pg_aggregate.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_type_d.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>

Datum ist_agg_step(FunctionCallInfo fcinfo);
Datum ist_agg_final(FunctionCallInfo fcinfo);
Datum ist_sum_row_step(FunctionCallInfo fcinfo);
Datum ist_min_row_step(FunctionCallInfo fcinfo);
Datum ist_max_row_step(FunctionCallInfo fcinfo);
Datum ist_count_step(FunctionCallInfo fcinfo);
Datum ist_sums_final(FunctionCallInfo fcinfo);
}

namespace ist::pg::aggregate {
namespace {

struct Definition {
  FormData_pg_aggregate aggregate;
  bool has_initial_state;
};

Definition definition_of(Oid aggregate) {
  HeapTuple row = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
  if (row == nullptr) elog(ERROR, "cache lookup failed for aggregate %u", aggregate);
  Definition definition = {*reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(row)),
                           !heap_attisnull(row, Anum_pg_aggregate_agginitval, nullptr)};
  ReleaseSysCache(row);
  return definition;
}

// The name comes first, since looking for the code would load another extension's library.
bool is_own(Oid function, PGFunction implementation) {
  if (function < FirstNormalObjectId) return false;
  const char* name = get_func_name(function);
  if (name == nullptr || !std::string_view(name).starts_with("ist_")) return false;
  FmgrInfo info;
  fmgr_info(function, &info);
  return info.fn_addr == implementation;
}

template <PGFunction kStep, PGFunction kFinal, bool kIgnoresRepeats = false>
bool is_made_of(const Aggref& call, const Definition& definition) {
  return (call.aggdistinct == NIL || kIgnoresRepeats) && !definition.has_initial_state &&
         is_own(definition.aggregate.aggtransfn, kStep) &&
         is_own(definition.aggregate.aggfinalfn, kFinal);
}

bool is_distinct_count(const Aggref& call, const Definition& /*definition*/) {
  return call.aggfnoid == F_COUNT_ANY && list_length(call.aggdistinct) == 1 &&
         is_equality_of_keys(get_opcode(item<SortGroupClause>(call.aggdistinct, 0)->eqop));
}

template <Oid... kAggregates>
bool is_one_of(const Aggref& call, const Definition& /*definition*/) {
  return call.aggdistinct == NIL && ((call.aggfnoid == kAggregates) || ...);
}

// These skip a row with a NULL argument, and have a state that does not grow with the rows.
constexpr std::string_view kBuiltInNames[] = {
    "any_value",  "avg",         "bit_and",    "bit_or",  "bit_xor",  "bool_and", "bool_or",
    "corr",       "covar_pop",   "covar_samp", "every",   "max",      "min",      "stddev",
    "stddev_pop", "stddev_samp", "sum",        "var_pop", "var_samp", "variance"};

bool is_listed_built_in(const Aggref& call, const Definition& definition) {
  const FormData_pg_aggregate& aggregate = definition.aggregate;
  return call.aggfnoid < FirstGenbkiObjectId && call.aggdistinct == NIL &&
         std::ranges::count(kBuiltInNames, get_func_name(call.aggfnoid)) != 0 &&
         aggregate.aggcombinefn != InvalidOid && !aggregate.aggfinalextra &&
         aggregate.aggfinalmodify == AGGMODIFY_READ_ONLY &&
         (aggregate.aggtranstype != INTERNALOID || aggregate.aggserialfn != InvalidOid);
}

struct Entry {
  bool (*matches)(const Aggref& call, const Definition& definition);
  Form form;
};

constexpr Entry kForms[] = {
    {is_made_of<ist_agg_step, ist_agg_final, true>, {Family::kOwn, make_set_states, 0.4, 80}},
    {is_made_of<ist_sum_row_step, ist_sums_final>, {Family::kOwn, make_sum_map_states, 0.7, 350}},
    {is_made_of<ist_min_row_step, ist_sums_final>, {Family::kOwn, make_min_map_states, 0.7, 350}},
    {is_made_of<ist_max_row_step, ist_sums_final>, {Family::kOwn, make_max_map_states, 0.7, 350}},
    {is_made_of<ist_count_step, ist_sums_final>, {Family::kOwn, make_sum_map_states, 0.7, 350}},
    {is_distinct_count, {Family::kDistinctCount, make_distinct_count_states, 0.4, 80}},
    {is_one_of<F_COUNT_, F_COUNT_ANY>, {Family::kBuiltIn, make_count_states, 0.3, 16}},
    {is_one_of<F_SUM_INT2, F_SUM_INT4>, {Family::kBuiltIn, make_sum_states, 0.3, 16}},
    {is_one_of<F_MIN_INT2, F_MIN_INT4, F_MIN_INT8, F_MIN_DATE, F_MIN_TIMESTAMP, F_MIN_TIMESTAMPTZ>,
     {Family::kBuiltIn, make_min_states, 0.3, 16}},
    {is_one_of<F_MAX_INT2, F_MAX_INT4, F_MAX_INT8, F_MAX_DATE, F_MAX_TIMESTAMP, F_MAX_TIMESTAMPTZ>,
     {Family::kBuiltIn, make_max_states, 0.3, 16}},
    {is_listed_built_in, {Family::kBuiltIn, make_built_in_states, 1.0, 48}},
};

void check_may_execute(Oid function, Oid role, ObjectType kind) {
  if (function == InvalidOid) return;
  const AclResult result = versions::check_execute(function, role);
  if (result != ACLCHECK_OK) aclcheck_error(result, kind, get_func_name(function));
  InvokeFunctionExecuteHook(function);
}

}  // namespace

std::optional<int> form_number(const Aggref& call) {
  if (call.aggkind != AGGKIND_NORMAL || call.aggorder != NIL) return std::nullopt;
  const Definition definition = definition_of(call.aggfnoid);
  for (const Entry& entry : kForms) {
    if (entry.matches(call, definition)) return static_cast<int>(&entry - kForms);
  }
  return std::nullopt;
}

const Form& form(int number) { return kForms[number].form; }

void check_may_execute(const Aggref& call) {
  check_may_execute(call.aggfnoid, GetUserId(), OBJECT_AGGREGATE);
  HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(call.aggfnoid));
  if (row == nullptr) elog(ERROR, "cache lookup failed for function %u", call.aggfnoid);
  const Oid owner = reinterpret_cast<Form_pg_proc>(GETSTRUCT(row))->proowner;
  ReleaseSysCache(row);
  const FormData_pg_aggregate aggregate = definition_of(call.aggfnoid).aggregate;
  check_may_execute(aggregate.aggfinalfn, owner, OBJECT_FUNCTION);
  check_may_execute(aggregate.aggtransfn, owner, OBJECT_FUNCTION);
}

void check_may_execute(Oid function) { check_may_execute(function, GetUserId(), OBJECT_FUNCTION); }

}  // namespace ist::pg::aggregate
