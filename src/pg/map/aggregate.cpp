// The steps and the final function of the aggregates that give a map. A step changes a SumState in
// place. It never changes a flat state, and starts a SumState from it.
#include "pg/map/sum_state.h"

#include "pg/datum/aggregate_call.h"
#include "pg/map/datum.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"

namespace ist::pg {
namespace {

// The state, if the step may change it in place; otherwise null.
SumState* own_state(FunctionCallInfo fcinfo) {
  return !PG_ARGISNULL(0) && owns_state(fcinfo) ? SumState::from(PG_GETARG_DATUM(0)) : nullptr;
}

Datum unchanged_state(FunctionCallInfo fcinfo) {
  fcinfo->isnull = PG_ARGISNULL(0);
  return PG_GETARG_DATUM(0);
}

Datum step(FunctionCallInfo fcinfo, FunctionRef<void(SumAccumulator&)> add_input) {
  if (SumState* state = own_state(fcinfo)) {
    state->update(add_input);
    return PG_GETARG_DATUM(0);
  }
  const PartialSums before = PG_ARGISNULL(0) ? PartialSums() : sums_arg(fcinfo, 0);
  const auto start = [&](SumAccumulator& accumulator) {
    if (!PG_ARGISNULL(0)) accumulator.add(before);
    add_input(accumulator);
  };
  if (!owns_state(fcinfo)) {
    SumAccumulator accumulator;
    start(accumulator);
    return to_flat_datum(accumulator.sums());
  }
  MemoryContext context = context_for_accumulator(fcinfo);
  auto* state = make_in_context<SumState>(context, context);
  state->update(start);
  return state->pointer_for_aggregate(aggregate_context(fcinfo));
}

[[gnu::noinline]] Datum step_slowly(FunctionCallInfo fcinfo, Row row) {
  return step(fcinfo, [&](SumAccumulator& accumulator) { accumulator.add(row.key, row.value); });
}

inline Datum step_with_row(FunctionCallInfo fcinfo, Row row) {
  SumState* state = own_state(fcinfo);
  return state != nullptr && state->try_add(row) ? PG_GETARG_DATUM(0) : step_slowly(fcinfo, row);
}

}  // namespace

IST_FUNCTION(ist_sum_row_step) {
  if (PG_ARGISNULL(1) || PG_ARGISNULL(2)) return unchanged_state(fcinfo);
  return step_with_row(fcinfo, {PG_GETARG_INT64(1), PG_GETARG_INT64(2)});
}

IST_FUNCTION(ist_count_step) {
  if (PG_ARGISNULL(1)) return unchanged_state(fcinfo);
  return step_with_row(fcinfo, {PG_GETARG_INT64(1), 1});
}

IST_FUNCTION(ist_sum_map_step) {
  if (PG_ARGISNULL(1)) return unchanged_state(fcinfo);
  const Map input = map_from_datum(PG_GETARG_DATUM(1));
  return step(fcinfo, [&](SumAccumulator& accumulator) { accumulator.add(input); });
}

IST_FUNCTION(ist_count_members_step) {
  if (PG_ARGISNULL(1)) return unchanged_state(fcinfo);
  const Set input = set_from_datum(PG_GETARG_DATUM(1));
  return step(fcinfo, [&](SumAccumulator& accumulator) { accumulator.add(input, 1); });
}

IST_FUNCTION(ist_sums_combine) {
  const PartialSums input = sums_arg(fcinfo, 1);
  return step(fcinfo, [&](SumAccumulator& accumulator) { accumulator.add(input); });
}

IST_FUNCTION(ist_sums_final) {
  SumState* state = SumState::from(PG_GETARG_DATUM(0));
  if (state == nullptr || !in_window(fcinfo)) return to_datum(sums_arg(fcinfo, 0).exact());
  // A window saves a copy of each row's result, in case the next row has the same frame.
  return state->result().pointer_for_aggregate(aggregate_context(fcinfo));
}

}  // namespace ist::pg
