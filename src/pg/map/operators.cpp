// The operators of intmap_ist, and the functions of its operator classes.
#include <string>

#include "map/algebra.h"
#include "map/arithmetic/arithmetic.h"
#include "map/queries.h"

#include "pg/datum/last_result.h"
#include "pg/map/datum.h"
#include "pg/server/guard.h"

namespace ist::pg {
namespace {

Map merged_arg(FunctionCallInfo fcinfo, int argument) {
  return map_arg(fcinfo, argument, Access::kMerge);
}

// Most unequal maps differ in their first bytes, so large ones are read only as far as needed.
bool equal_args(FunctionCallInfo fcinfo) {
  return equal(map_arg(fcinfo, 0, Access::kProbe), map_arg(fcinfo, 1, Access::kProbe));
}

int compare_args(FunctionCallInfo fcinfo) {
  return compare(map_arg(fcinfo, 0, Access::kProbe), map_arg(fcinfo, 1, Access::kProbe));
}

template <class... Rest>
Datum calculated(Arithmetic op, const Map& left, const Rest&... rest) {
  try {
    return to_datum(calculate(op, left, rest...));
  } catch (const DivisionByZero& failure) {
    throw SqlError(ERRCODE_DIVISION_BY_ZERO,
                   "division by zero for key " + std::to_string(failure.key));
  }
}

Datum calculated_by_key(FunctionCallInfo fcinfo, Arithmetic op) {
  return calculated(op, map_arg(fcinfo, 0, Access::kProbe), map_arg(fcinfo, 1, Access::kProbe));
}

}  // namespace

IST_FUNCTION(ist_map_get) {
  const std::optional<Value> value = find(map_arg(fcinfo, 0, Access::kProbe), PG_GETARG_INT64(1));
  if (!value.has_value()) PG_RETURN_NULL();
  return Int64GetDatum(*value);
}

IST_REUSING_FUNCTION(ist_map_add) {
  return to_datum(add(merged_arg(fcinfo, 0), merged_arg(fcinfo, 1)));
}

IST_REUSING_FUNCTION(ist_map_subtract) {
  return to_datum(subtract(merged_arg(fcinfo, 0), merged_arg(fcinfo, 1)));
}

IST_REUSING_FUNCTION(ist_map_overlay) {
  return to_datum(overlay(merged_arg(fcinfo, 0), merged_arg(fcinfo, 1)));
}

IST_REUSING_FUNCTION(ist_least) {
  return to_datum(least(merged_arg(fcinfo, 0), merged_arg(fcinfo, 1)));
}

IST_REUSING_FUNCTION(ist_greatest) {
  return to_datum(greatest(merged_arg(fcinfo, 0), merged_arg(fcinfo, 1)));
}

IST_REUSING_FUNCTION(ist_map_multiply) { return calculated_by_key(fcinfo, Arithmetic::kMultiply); }

IST_REUSING_FUNCTION(ist_map_divide) { return calculated_by_key(fcinfo, Arithmetic::kDivide); }

IST_REUSING_FUNCTION(ist_map_times_number) {
  return calculated(Arithmetic::kMultiply, merged_arg(fcinfo, 0), Value{PG_GETARG_INT64(1)},
                    Build::kWhenNeeded);
}

IST_REUSING_FUNCTION(ist_number_times_map) {
  return calculated(Arithmetic::kMultiply, merged_arg(fcinfo, 1), Value{PG_GETARG_INT64(0)},
                    Build::kWhenNeeded);
}

IST_REUSING_FUNCTION(ist_map_over_number) {
  return calculated(Arithmetic::kDivide, merged_arg(fcinfo, 0), Value{PG_GETARG_INT64(1)},
                    Build::kWhenNeeded);
}

IST_REUSING_FUNCTION(ist_only) {
  return to_datum(only(map_arg(fcinfo, 0, Access::kProbe), probe_arg(fcinfo, 1)));
}

IST_REUSING_FUNCTION(ist_without) {
  return to_datum(without(merged_arg(fcinfo, 0), probe_arg(fcinfo, 1)));
}

IST_FUNCTION(ist_map_eq) { return BoolGetDatum(equal_args(fcinfo)); }
IST_FUNCTION(ist_map_ne) { return BoolGetDatum(!equal_args(fcinfo)); }
IST_FUNCTION(ist_map_lt) { return BoolGetDatum(compare_args(fcinfo) < 0); }
IST_FUNCTION(ist_map_le) { return BoolGetDatum(compare_args(fcinfo) <= 0); }
IST_FUNCTION(ist_map_gt) { return BoolGetDatum(compare_args(fcinfo) > 0); }
IST_FUNCTION(ist_map_ge) { return BoolGetDatum(compare_args(fcinfo) >= 0); }
IST_FUNCTION(ist_map_cmp) { return Int32GetDatum(compare_args(fcinfo)); }

// PostgreSQL wants the low half of the extended hash with seed 0.
IST_FUNCTION(ist_map_hash) {
  return UInt32GetDatum(static_cast<uint32>(hash(map_arg(fcinfo, 0), 0)));
}

IST_FUNCTION(ist_map_hash_extended) {
  return UInt64GetDatum(hash(map_arg(fcinfo, 0), static_cast<uint64>(PG_GETARG_INT64(1))));
}

}  // namespace ist::pg
