// Questions about maps, and the map of a set.
#include <optional>
#include <string>

#include "aggregate/sum_accumulator.h"
#include "map/builder.h"
#include "map/queries.h"
#include "map/reader.h"

#include "pg/datum/last_result.h"
#include "pg/datum/range.h"
#include "pg/datum/varlena.h"
#include "pg/map/datum.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"

extern "C" {
#include <access/htup_details.h>
#include <funcapi.h>
#include <utils/fmgrprotos.h>
}

namespace ist::pg {
namespace {

// The first argument, for one pass that starts while the rest is still being read. Such a
// pass needs no tree above the leaves of a result.
Map scanned_arg(FunctionCallInfo fcinfo) { return Map(set_arg(fcinfo, 0, Access::kMerge)); }

Datum value_bound_of_arg(FunctionCallInfo fcinfo, Value Run::*end) {
  const Map map = scanned_arg(fcinfo);
  if (map.empty()) PG_RETURN_NULL();
  return Int64GetDatum(value_bounds(map).*end);
}

Datum to_numeric(Total number) {
  std::string text;
  for (Total rest = number; rest != 0 || text.empty(); rest /= 10)
    text += static_cast<char>('0' + std::abs(static_cast<int>(rest % 10)));
  if (number < 0) text += '-';
  std::ranges::reverse(text);
  return call([&] {
    return DirectFunctionCall3(numeric_in, CStringGetDatum(text.c_str()),
                               ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1));
  });
}

Relation relation_named(std::string_view name) {
  if (name == "<") return {.less = true};
  if (name == "<=") return {.less = true, .equal = true};
  if (name == "=") return {.equal = true};
  if (name == "<>" || name == "!=") return {.less = true, .greater = true};
  if (name == ">=") return {.equal = true, .greater = true};
  if (name == ">") return {.greater = true};
  throw Error(ErrorKind::kBadArgument, "operator must be one of <, <=, =, <>, >= and >");
}

// Gives the keys of a map one at a time.
class Listing {
 public:
  explicit Listing(const Map& map) : reader_(map) {}

  bool next(Datum (&columns)[2]) {
    if (ready_.count == 0) ready_ = reader_.next();
    if (ready_.count == 0) return false;
    const MapEntry entry = ready_[0];
    columns[0] = Int64GetDatum(advance(entry.first, taken_));
    columns[1] = Int64GetDatum(entry.value);
    if (++taken_ == entry.keys()) {
      ready_ = ready_.skip(1);
      taken_ = 0;
    }
    return true;
  }

 private:
  TreeReader reader_;
  MapEntries ready_;
  std::uint64_t taken_ = 0;  // of the first entry that is ready
};

FuncCallContext* start_returning_rows(FunctionCallInfo fcinfo) {
  FuncCallContext* calls = SRF_FIRSTCALL_INIT();
  MemoryContext outer = MemoryContextSwitchTo(calls->multi_call_memory_ctx);
  get_call_result_type(fcinfo, nullptr, &calls->tuple_desc);
  BlessTupleDesc(calls->tuple_desc);
  MemoryContextSwitchTo(outer);
  return calls;
}

}  // namespace

IST_REUSING_FUNCTION(ist_map) {
  return to_datum(map_of(set_arg(fcinfo, 0, Access::kMerge), PG_GETARG_INT64(1)));
}

IST_REUSING_FUNCTION(ist_keys) { return to_datum(keys_of(scanned_arg(fcinfo))); }

IST_REUSING_FUNCTION(ist_keys_by_value) {
  const std::optional<Run> values = range_arg<int64>(fcinfo, 1);
  return to_datum(values.has_value() ? keys_by_value(scanned_arg(fcinfo), *values) : Set());
}

IST_REUSING_FUNCTION(ist_keys_by_comparison) {
  const Relation relation = relation_named(text_arg(fcinfo, 1));
  return to_datum(keys_by_comparison(map_arg(fcinfo, 0, Access::kProbe), relation,
                                     map_arg(fcinfo, 2, Access::kProbe)));
}

IST_REUSING_FUNCTION(ist_sum) { return to_numeric(total(scanned_arg(fcinfo))); }

IST_REUSING_FUNCTION(ist_min_value) { return value_bound_of_arg(fcinfo, &Run::first); }

IST_REUSING_FUNCTION(ist_max_value) { return value_bound_of_arg(fcinfo, &Run::last); }

IST_REUSING_FUNCTION(ist_top) {
  const std::int64_t count = PG_GETARG_INT64(1);
  if (count < 0) throw Error(ErrorKind::kBadArgument, "k must not be negative");
  return to_datum(top(scanned_arg(fcinfo), count));
}

IST_REUSING_FUNCTION(ist_histogram) { return to_datum(histogram(map_arg(fcinfo, 0))); }

IST_FUNCTION(ist_map_check) {
  check(map_arg(fcinfo, 0));
  PG_RETURN_VOID();
}

// The executor keeps the argument alive until the last call, so the map may go on borrowing it.
IST_FUNCTION(ist_entries) {
  if (SRF_IS_FIRSTCALL()) {
    const Map map = map_arg(fcinfo, 0, Access::kProbe);
    FuncCallContext* fresh = call([&] { return start_returning_rows(fcinfo); });
    fresh->user_fctx = make_in_context<Listing>(fresh->multi_call_memory_ctx, map);
  }
  FuncCallContext* calls = SRF_PERCALL_SETUP();
  Datum columns[2];
  if (!static_cast<Listing*>(calls->user_fctx)->next(columns)) SRF_RETURN_DONE(calls);
  bool nulls[2] = {};
  const Datum row =
      call([&] { return HeapTupleGetDatum(heap_form_tuple(calls->tuple_desc, columns, nulls)); });
  SRF_RETURN_NEXT(calls, row);
}

}  // namespace ist::pg
