// Casts from and to arrays of integers.
#include "format/collector.h"
#include "format/counted_keys.h"

#include "pg/datum/last_result.h"
#include "pg/datum/varlena.h"

extern "C" {
#include <catalog/pg_type_d.h>
#include <utils/array.h>
}

namespace ist::pg {
namespace {

template <class Element>
Datum from_array(FunctionCallInfo fcinfo) {
  auto* array = const_cast<ArrayType*>(detoasted_arg<ArrayType>(fcinfo, 0));
  if (ARR_HASNULL(array) && call([=] { return array_contains_nulls(array); })) {
    throw Error(ErrorKind::kNullMember, "a set cannot hold NULL, but the array has one",
                "Drop the NULLs with array_remove(the_array, NULL).");
  }
  std::size_t count = ARR_NDIM(array) > 0 ? 1 : 0;
  for (int i = 0; i < ARR_NDIM(array); ++i) count *= ARR_DIMS(array)[i];

  format::Collector members(count);
  for (const Element element :
       std::span(reinterpret_cast<const Element*>(ARR_DATA_PTR(array)), count)) {
    members.add(element);
  }
  return to_datum(members.finish());
}

template <class Element>
void require_fit(const Set& set, const char* type) {
  const Run bounds = set.bounds();
  for (const Key member : {bounds.first, bounds.last}) {
    if (member != static_cast<Element>(member)) {
      throw Error(ErrorKind::kOutOfRange,
                  "member " + std::to_string(member) + " is out of range for type " + type);
    }
  }
}

template <class Element>
Datum to_array(FunctionCallInfo fcinfo, Oid element_type, const char* type) {
  constexpr std::size_t kHeaderBytes = ARR_OVERHEAD_NONULLS(1);
  constexpr std::size_t kMost =
      std::min(MaxArraySize, (MaxAllocSize - kHeaderBytes) / sizeof(Element));
  const Set set = probe_arg(fcinfo, 0);
  if (set.empty())
    return PointerGetDatum(call([=] { return construct_empty_array(element_type); }));
  require_fit<Element>(set, type);
  const std::uint64_t count = set.cardinality();
  if (count > kMost) {
    throw Error(ErrorKind::kLimit,
                "a set of " + std::to_string(count) + " members is too large for an array of " +
                    type + ", which holds " + std::to_string(kMost),
                "Use unnest, ist_slice or a cast to int8multirange.");
  }

  auto* array = reinterpret_cast<ArrayType*>(
      allocate_varlena(kHeaderBytes - VARHDRSZ + count * sizeof(Element)));
  array->ndim = 1;
  array->dataoffset = 0;
  array->elemtype = element_type;
  ARR_DIMS(array)[0] = static_cast<int>(count);
  ARR_LBOUND(array)[0] = 1;
  std::span<Element> room(reinterpret_cast<Element*>(ARR_DATA_PTR(array)), count);
  format::for_counted_keys(set, [&](std::span<const Key> keys) {
    std::copy(keys.begin(), keys.end(), room.begin());
    room = room.subspan(keys.size());
  });
  return PointerGetDatum(array);
}

}  // namespace

IST_REUSING_FUNCTION(ist_from_int2_array) { return from_array<int16>(fcinfo); }
IST_REUSING_FUNCTION(ist_from_int4_array) { return from_array<int32>(fcinfo); }
IST_REUSING_FUNCTION(ist_from_int8_array) { return from_array<int64>(fcinfo); }
IST_FUNCTION(ist_to_int4_array) { return to_array<int32>(fcinfo, INT4OID, "integer"); }
IST_FUNCTION(ist_to_int8_array) { return to_array<int64>(fcinfo, INT8OID, "bigint"); }

}  // namespace ist::pg
