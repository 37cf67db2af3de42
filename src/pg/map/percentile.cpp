// ist_percentile, which follows percentile_disc in its NULLs, its shapes and its errors.
#include <cstring>
#include <span>

#include "aggregate/percentiles.h"

#include "pg/datum/last_result.h"
#include "pg/datum/varlena.h"
#include "pg/map/datum.h"

extern "C" {
#include <catalog/pg_type_d.h>
#include <utils/array.h>
}

namespace ist::pg {
namespace {

// Returns false if the map is empty.
bool find_percentiles(FunctionCallInfo fcinfo, std::span<const double> fractions, Value* out) {
  const auto is_valid = [](double fraction) { return fraction >= 0 && fraction <= 1; };
  if (!std::ranges::all_of(fractions, is_valid))
    throw Error(ErrorKind::kOutOfRange, "a percentile's fraction must be between 0 and 1");
  const Map map = map_arg(fcinfo, 0, Access::kMerge);
  if (!map.empty()) percentiles(map, fractions, out);
  return !map.empty();
}

// The result has the dimensions and the NULLs of the fractions, and elements of their size.
Datum percentiles_in_shape_of(FunctionCallInfo fcinfo, const ArrayType* fractions) {
  static_assert(sizeof(Value) == sizeof(double));
  auto* values = static_cast<ArrayType*>(allocate(ARR_SIZE(fractions)));
  std::memcpy(values, fractions, ARR_DATA_OFFSET(fractions));
  values->elemtype = INT8OID;
  const std::size_t count = (ARR_SIZE(fractions) - ARR_DATA_OFFSET(fractions)) / sizeof(double);
  if (!find_percentiles(fcinfo, {reinterpret_cast<const double*>(ARR_DATA_PTR(fractions)), count},
                        reinterpret_cast<Value*>(ARR_DATA_PTR(values)))) {
    PG_RETURN_NULL();
  }
  return PointerGetDatum(values);
}

}  // namespace

IST_REUSING_FUNCTION(ist_percentile) {
  const double fraction = PG_GETARG_FLOAT8(1);
  Value value = 0;
  if (!find_percentiles(fcinfo, {&fraction, 1}, &value)) PG_RETURN_NULL();
  return Int64GetDatum(value);
}

IST_FUNCTION(ist_percentiles) {
  const auto* fractions = detoasted_arg<ArrayType>(fcinfo, 1);
  const auto compute = [&] { return percentiles_in_shape_of(fcinfo, fractions); };
  // A larger result would be held as if it were a set; see HeldResult.
  return ARR_SIZE(fractions) <= BLCKSZ ? last_result_or(fcinfo, compute) : compute();
}

}  // namespace ist::pg
