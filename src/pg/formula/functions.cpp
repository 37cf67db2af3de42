// ist_formula_names, and the support functions of ist_formula_agg and its _cardinality form.
#include <vector>

#include "pg/datum/aggregate_call.h"
#include "pg/datum/expanded.h"
#include "pg/datum/held_accumulator.h"
#include "pg/datum/varlena.h"
#include "pg/formula/state.h"
#include "pg/server/arrays.h"

extern "C" {
#include <catalog/pg_type.h>
}

namespace ist::pg {
namespace {

using State = HeldAccumulator<FormulaRows>;
using Peer = FormulaRows::Peer;

State* state_arg(FunctionCallInfo fcinfo, int argument) {
  if (AggCheckCallContext(fcinfo, nullptr) == 0)
    throw SqlError(ERRCODE_FEATURE_NOT_SUPPORTED, "only an aggregate can call this function");
  return PG_ARGISNULL(argument) ? nullptr : reinterpret_cast<State*>(PG_GETARG_POINTER(argument));
}

State* new_state(MemoryContext context, const SharedFormula& formula) {
  return make_in_context<State>(context, context, formula);
}

Datum state_or_null(FunctionCallInfo fcinfo, State* state) {
  fcinfo->isnull = state == nullptr;
  return PointerGetDatum(state);
}

Datum result_of(FunctionCallInfo fcinfo, FunctionRef<Datum(FormulaRows&)> read) {
  Datum result = 0;
  state_arg(fcinfo, 0)->update([&](FormulaRows& rows) { result = read(rows); });
  return result;
}

// PostgreSQL splits an aggregate only within one query. Citus has aggregates of its own call these
// functions, on different servers.
Peer peer_of(FunctionCallInfo fcinfo) {
  const bool is_split = fcinfo->context != nullptr && IsA(fcinfo->context, AggState) &&
                        castNode(AggState, fcinfo->context)->aggsplit != AGGSPLIT_SIMPLE &&
                        fcinfo->flinfo->fn_expr != nullptr;
  return is_split ? Peer::kSameQuery : Peer::kAny;
}

}  // namespace

IST_FUNCTION(ist_formula_names) {
  const SharedFormula formula = parse_formula(text_arg(fcinfo, 0));
  std::vector<Datum> names;
  for (const Formula::Name& name : formula->names) {
    varlena* text = allocate_varlena(name.text.size());
    std::ranges::copy(name.text, VARDATA(text));
    names.push_back(PointerGetDatum(text));
  }
  return array_of(names, TEXTOID);
}

IST_FUNCTION(ist_formula_step) {
  State* state = state_arg(fcinfo, 0);
  if (PG_ARGISNULL(1) || PG_ARGISNULL(2) || PG_ARGISNULL(3)) return state_or_null(fcinfo, state);
  LastFormula& last = LastFormula::of(fcinfo);
  const bool is_first = state == nullptr;
  if (is_first) state = new_state(aggregate_context(fcinfo), last.parse(text_arg(fcinfo, 1)));
  state->update([&](FormulaRows& rows) {
    if (!is_first) last.expect(fcinfo, 1, rows.formula());
    rows.add(fcinfo, text_arg(fcinfo, 2), PG_GETARG_DATUM(3));
  });
  return PointerGetDatum(state);
}

IST_FUNCTION(ist_formula_combine) {
  State* state = state_arg(fcinfo, 0);
  if (State* other = state_arg(fcinfo, 1)) {
    other->update([&](FormulaRows& more) {
      if (state == nullptr) state = new_state(aggregate_context(fcinfo), more.formula());
      state->update([&](FormulaRows& rows) { rows.add(more); });
    });
  }
  return state_or_null(fcinfo, state);
}

IST_FUNCTION(ist_formula_serialize) {
  return result_of(fcinfo, [&](FormulaRows& rows) { return rows.serialize(peer_of(fcinfo)); });
}

// The state lives only until the combine function has taken it.
IST_FUNCTION(ist_formula_deserialize) {
  const Bytes bytes = bytea_arg(fcinfo, 0);
  State* state = new_state(CurrentMemoryContext,
                           LastFormula::of(fcinfo).parse(FormulaRows::formula_in(bytes)));
  state->update([&](FormulaRows& rows) { rows.add_serialized(bytes, peer_of(fcinfo)); });
  return PointerGetDatum(state);
}

IST_FUNCTION(ist_formula_final) {
  return result_of(fcinfo, [](FormulaRows& rows) {
    const Set set = rows.result();
    if (set.approximate_bytes() <= kLargestFlatResult) return to_flat_datum(set);
    return ExpandedSet::from(to_read_only_datum(set))->pointer_for_aggregate(nullptr);
  });
}

IST_FUNCTION(ist_formula_cardinality) {
  return result_of(fcinfo, [](FormulaRows& rows) { return UInt64GetDatum(rows.cardinality()); });
}

}  // namespace ist::pg
