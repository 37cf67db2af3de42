// The steps and the final function of the aggregates that give a map. A step changes a SumState in
// place. It never changes a flat state, and starts a SumState from it.
#include "pg/map/sum_state.h"

#include "pg/datum/aggregate_call.h"
#include "pg/map/datum.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"

namespace ist::pg {
namespace {

// The state, if the step may change it in place; otherwise null. A user's aggregate may mix the
// steps of several folds.
SumState* own_state(FunctionCallInfo fcinfo, Fold fold) {
  SumState* state =
      !PG_ARGISNULL(0) && owns_state(fcinfo) ? SumState::from(PG_GETARG_DATUM(0)) : nullptr;
  return state != nullptr && state->fold() == fold ? state : nullptr;
}

Datum unchanged_state(FunctionCallInfo fcinfo) {
  fcinfo->isnull = PG_ARGISNULL(0);
  return PG_GETARG_DATUM(0);
}

Datum step(FunctionCallInfo fcinfo, Fold fold, FunctionRef<void(SumAccumulator&)> add_input) {
  if (SumState* state = own_state(fcinfo, fold)) {
    state->update(add_input);
    return PG_GETARG_DATUM(0);
  }
  const PartialSums before = PG_ARGISNULL(0) ? PartialSums() : sums_arg(fcinfo, 0);
  const auto start = [&](SumAccumulator& accumulator) {
    if (!PG_ARGISNULL(0)) accumulator.add(before);
    add_input(accumulator);
  };
  if (!owns_state(fcinfo)) {
    SumAccumulator accumulator(fold);
    start(accumulator);
    return to_flat_datum(accumulator.sums());
  }
  MemoryContext context = context_for_accumulator(fcinfo);
  auto* state = make_in_context<SumState>(context, context, fold);
  state->update(start);
  return state->pointer_for_aggregate(aggregate_context(fcinfo));
}

[[gnu::noinline]] Datum step_slowly(FunctionCallInfo fcinfo, Fold fold, Row row) {
  return step(fcinfo, fold,
              [&](SumAccumulator& accumulator) { accumulator.add(row.key, row.value); });
}

inline Datum step_with_row(FunctionCallInfo fcinfo, Fold fold, Row row) {
  SumState* state = own_state(fcinfo, fold);
  if (state != nullptr && state->try_add(row)) return PG_GETARG_DATUM(0);
  return step_slowly(fcinfo, fold, row);
}

inline Datum row_step(FunctionCallInfo fcinfo, Fold fold) {
  if (PG_ARGISNULL(1) || PG_ARGISNULL(2)) return unchanged_state(fcinfo);
  return step_with_row(fcinfo, fold, {PG_GETARG_INT64(1), PG_GETARG_INT64(2)});
}

Datum map_step(FunctionCallInfo fcinfo, Fold fold) {
  if (PG_ARGISNULL(1)) return unchanged_state(fcinfo);
  const Map input = map_from_datum(PG_GETARG_DATUM(1));
  return step(fcinfo, fold, [&](SumAccumulator& accumulator) { accumulator.add(input); });
}

Datum combine_states(FunctionCallInfo fcinfo, Fold fold) {
  const PartialSums input = sums_arg(fcinfo, 1);
  return step(fcinfo, fold, [&](SumAccumulator& accumulator) { accumulator.add(input); });
}

}  // namespace

IST_FUNCTION(ist_sum_row_step) { return row_step(fcinfo, Fold::kSum); }
IST_FUNCTION(ist_min_row_step) { return row_step(fcinfo, Fold::kLeast); }
IST_FUNCTION(ist_max_row_step) { return row_step(fcinfo, Fold::kGreatest); }

IST_FUNCTION(ist_count_step) {
  if (PG_ARGISNULL(1)) return unchanged_state(fcinfo);
  return step_with_row(fcinfo, Fold::kSum, {PG_GETARG_INT64(1), 1});
}

IST_FUNCTION(ist_sum_map_step) { return map_step(fcinfo, Fold::kSum); }
IST_FUNCTION(ist_min_map_step) { return map_step(fcinfo, Fold::kLeast); }
IST_FUNCTION(ist_max_map_step) { return map_step(fcinfo, Fold::kGreatest); }

IST_FUNCTION(ist_count_members_step) {
  if (PG_ARGISNULL(1)) return unchanged_state(fcinfo);
  const Set input = set_from_datum(PG_GETARG_DATUM(1));
  return step(fcinfo, Fold::kSum, [&](SumAccumulator& accumulator) { accumulator.add(input, 1); });
}

IST_FUNCTION(ist_sums_combine) { return combine_states(fcinfo, Fold::kSum); }
IST_FUNCTION(ist_min_combine) { return combine_states(fcinfo, Fold::kLeast); }
IST_FUNCTION(ist_max_combine) { return combine_states(fcinfo, Fold::kGreatest); }

IST_FUNCTION(ist_sums_final) {
  SumState* state = SumState::from(PG_GETARG_DATUM(0));
  if (state == nullptr || !in_window(fcinfo)) return to_datum(sums_arg(fcinfo, 0).exact());
  // A window saves a copy of each row's result, in case the next row has the same frame.
  return state->result().pointer_for_aggregate(aggregate_context(fcinfo));
}

}  // namespace ist::pg
