// Questions about one set: its size, and its members by value and by position.
#include <cstdint>
#include <optional>
#include <span>

#include "pg/datum/datum.h"
#include "pg/datum/expanded.h"
#include "pg/datum/last_result.h"
#include "pg/datum/range.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"
#include "set/algebra.h"
#include "set/members.h"
#include "tree/search.h"

extern "C" {
#include <funcapi.h>
}

namespace ist::pg {
namespace {

Datum key_or_null(FunctionCallInfo fcinfo, std::optional<Key> key) {
  if (!key.has_value()) PG_RETURN_NULL();
  return Int64GetDatum(*key);
}

Datum bound_of_arg(FunctionCallInfo fcinfo, Key Run::*end) {
  const Set set = probe_arg(fcinfo, 0);
  if (set.empty()) PG_RETURN_NULL();
  return Int64GetDatum(set.bounds().*end);
}

std::uint64_t count_arg(FunctionCallInfo fcinfo, int argument, const char* name) {
  const std::int64_t count = PG_GETARG_INT64(argument);
  if (count < 0) throw Error(ErrorKind::kBadArgument, std::string(name) + " must not be negative");
  return count;
}

struct Unnesting {
  explicit Unnesting(Set set) : reader(std::move(set)) {}

  KeyReader reader;
  std::span<const Key> ready;
};

}  // namespace

IST_FUNCTION(ist_cardinality) {
  ExpandedSet* object = ExpandedSet::from(PG_GETARG_DATUM(0));
  return UInt64GetDatum(object != nullptr ? object->cardinality()
                                          : probe_arg(fcinfo, 0).cardinality());
}

IST_FUNCTION(ist_is_empty) { return BoolGetDatum(probe_arg(fcinfo, 0).empty()); }

IST_FUNCTION(ist_min) { return bound_of_arg(fcinfo, &Run::first); }

IST_FUNCTION(ist_max) { return bound_of_arg(fcinfo, &Run::last); }

IST_FUNCTION(ist_next) {
  return key_or_null(fcinfo, successor(probe_arg(fcinfo, 0), PG_GETARG_INT64(1)));
}

IST_FUNCTION(ist_prev) {
  return key_or_null(fcinfo, predecessor(probe_arg(fcinfo, 0), PG_GETARG_INT64(1)));
}

IST_FUNCTION(ist_rank) { return UInt64GetDatum(rank(probe_arg(fcinfo, 0), PG_GETARG_INT64(1))); }

IST_FUNCTION(ist_position) {
  const Set set = probe_arg(fcinfo, 0);
  const Key key = PG_GETARG_INT64(1);
  if (!contains(set, key)) PG_RETURN_NULL();
  return UInt64GetDatum(rank(set, key));
}

IST_FUNCTION(ist_nth) {
  const Set set = probe_arg(fcinfo, 0);
  const std::int64_t k = PG_GETARG_INT64(1);
  const std::uint64_t members = set.cardinality();
  // Any k outside the set gives a position past its end, since the arithmetic wraps.
  const std::uint64_t position =
      static_cast<std::uint64_t>(k) + (k > 0 ? -std::uint64_t{1} : members);
  if (position >= members) PG_RETURN_NULL();
  return Int64GetDatum(select(set, position));
}

IST_REUSING_FUNCTION(ist_slice) {
  const std::uint64_t skip = count_arg(fcinfo, 1, "skip");
  const std::uint64_t take = count_arg(fcinfo, 2, "take");
  return to_datum(slice(probe_arg(fcinfo, 0), skip, take));
}

IST_REUSING_FUNCTION(ist_within) {
  const std::optional<Run> range = range_arg<int64>(fcinfo, 1);
  return to_datum(range.has_value() ? within(probe_arg(fcinfo, 0), *range) : Set());
}

IST_FUNCTION(ist_within_cardinality) {
  const std::optional<Run> range = range_arg<int64>(fcinfo, 1);
  return UInt64GetDatum(range.has_value() ? count_within(probe_arg(fcinfo, 0), *range) : 0);
}

IST_REUSING_FUNCTION(ist_shift) { return to_datum(shift(set_arg(fcinfo, 0), PG_GETARG_INT64(1))); }

// The executor keeps the argument alive until the last call, so the set may go on borrowing it.
IST_FUNCTION(ist_unnest) {
  if (SRF_IS_FIRSTCALL()) {
    Set set = probe_arg(fcinfo, 0);
    FuncCallContext* fresh = call([&] { return SRF_FIRSTCALL_INIT(); });
    fresh->user_fctx = make_in_context<Unnesting>(fresh->multi_call_memory_ctx, std::move(set));
  }
  FuncCallContext* calls = SRF_PERCALL_SETUP();
  auto& state = *static_cast<Unnesting*>(calls->user_fctx);
  if (state.ready.empty()) state.ready = state.reader.next();
  if (state.ready.empty()) SRF_RETURN_DONE(calls);
  const Key member = state.ready.front();
  state.ready = state.ready.subspan(1);
  SRF_RETURN_NEXT(calls, Int64GetDatum(member));
}

}  // namespace ist::pg
