// The steps and the final function of the aggregates. Their state is an intset_ist, so that it can
// pass between processes and servers. It has one of three forms, and any function can read each:
//
//   an ordinary set   the first input of a strict step, an INITCOND, or a user's own value.
//                     A step never changes it, and starts an accumulator from it.
//   KeyListState      the first keys of ist_agg. A step appends to it in place.
//   AccumulatorState  all that follows. The datum is a read-only pointer, although a step changes
//                     the object: a user's function could take over a read-write one, and free it.
#include <cstddef>

#include "pg/datum/aggregate_call.h"
#include "pg/datum/datum.h"
#include "pg/datum/stays_stored.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"
#include "pg/set/aggregate_accumulator.h"
#include "pg/set/aggregate_key_list.h"
#include "set/algebra.h"
#include "tree/builder.h"

namespace ist::pg {
namespace {

// With its header, a list of 2^k - 1 keys fills a chunk of PostgreSQL's allocator exactly.
constexpr std::size_t kFirstListCapacity = 15;
constexpr std::size_t kLastListCapacity = 255;

Access access_for(SetOp op) { return op == SetOp::kIntersect ? Access::kProbe : Access::kMerge; }

Readable readable(FunctionCallInfo fcinfo, const Set& set, int argument) {
  return set.unread() && stays_stored(fcinfo, PG_GETARG_DATUM(argument)) ? Readable::kToTheEnd
                                                                         : Readable::kInCall;
}

// Applies the operator to a state that cannot take the input in place, and returns a new state.
Datum new_state(FunctionCallInfo fcinfo, SetOp op, const Set& input) {
  const Set state = PG_ARGISNULL(0) ? Set() : set_from_datum(PG_GETARG_DATUM(0), access_for(op));
  if (!owns_state(fcinfo)) return to_datum(combine(op, state, input));

  MemoryContext context = context_for_accumulator(fcinfo);
  auto* accumulator =
      make_in_context<AccumulatorState>(context, op, state, context, readable(fcinfo, state, 0));
  accumulator->add(input, readable(fcinfo, input, 1));
  return accumulator->pointer_for_aggregate(aggregate_context(fcinfo));
}

// new_state() for a key. The executor copies a new list into its own context, and frees the old
// one.
[[gnu::noinline]] Datum new_state_with_key(FunctionCallInfo fcinfo, Key key) {
  const Datum state = PG_GETARG_DATUM(0);
  const bool stays_a_list =
      owns_state(fcinfo) && (PG_ARGISNULL(0) || (KeyListState::matches(state) &&
                                                 KeyListState(state).count() < kLastListCapacity));
  if (!stays_a_list) return new_state(fcinfo, SetOp::kUnion, build_from_run({key, key}));

  KeyListState list = PG_ARGISNULL(0)
                          ? KeyListState::allocate(kFirstListCapacity)
                          : KeyListState(state).grown(2 * KeyListState(state).count() + 1);
  list.try_add(key);
  return list.datum();
}

Datum step(FunctionCallInfo fcinfo, SetOp op) {
  const Datum state = PG_GETARG_DATUM(0);
  const auto input = [&] { return set_from_datum(PG_GETARG_DATUM(1), access_for(op)); };
  AccumulatorState* accumulator = owns_state(fcinfo) ? AccumulatorState::from(state, op) : nullptr;
  if (accumulator == nullptr) return new_state(fcinfo, op, input());
  // An empty intersection stays empty, so later inputs need not be read.
  if (op == SetOp::kIntersect && accumulator->is_settled()) return state;
  const Set set = input();
  accumulator->add(set, readable(fcinfo, set, 1));
  return state;
}

}  // namespace

IST_FUNCTION(ist_agg_step) {
  const Datum state = PG_GETARG_DATUM(0);
  if (PG_ARGISNULL(1)) {
    fcinfo->isnull = PG_ARGISNULL(0);
    return state;
  }
  const Key key = PG_GETARG_INT64(1);
  if (!PG_ARGISNULL(0) && owns_state(fcinfo)) [[likely]] {
    if (AccumulatorState* accumulator = AccumulatorState::from(state, SetOp::kUnion)) {
      accumulator->add(key);
      return state;
    }
    if (KeyListState::matches(state) && KeyListState(state).try_add(key)) return state;
  }
  return new_state_with_key(fcinfo, key);
}

IST_FUNCTION(ist_union_step) { return step(fcinfo, SetOp::kUnion); }
IST_FUNCTION(ist_intersect_step) { return step(fcinfo, SetOp::kIntersect); }
IST_FUNCTION(ist_xor_step) { return step(fcinfo, SetOp::kXor); }

// The result points at the accumulator, which stays as it is until the executor is asked for
// another row. Whoever keeps a row for longer flattens it.
IST_FUNCTION(ist_agg_final) {
  const Datum state = PG_GETARG_DATUM(0);
  ExpandedSet* object = ExpandedSet::from(state);
  if (object == nullptr || fcinfo->context == nullptr) return to_datum(set_from_datum(state));
  object->set();  // so that no input is left to read after the aggregate
  // A window saves a copy of each row's result, in case the next row has the same frame.
  return object->pointer_for_aggregate(in_window(fcinfo) ? aggregate_context(fcinfo) : nullptr);
}

}  // namespace ist::pg
