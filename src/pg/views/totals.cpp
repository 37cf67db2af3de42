// The functions with which a maintained view adds up the stored tallies of a group.
#include "map/builder.h"
#include "pg/map/datum.h"
#include "pg/server/guard.h"
#include "tally/tally.h"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/array.h>
#include <utils/fmgrprotos.h>
#include <utils/numeric.h>
}

namespace ist::pg::views {
namespace {

// The elements of a bytea[] that are not NULL.
Vector<Bytes> parts_arg(FunctionCallInfo fcinfo, int argument) {
  Datum* values = nullptr;
  bool* nulls = nullptr;
  int count = 0;
  call([&] {
    ArrayType* array = PG_GETARG_ARRAYTYPE_P(argument);
    deconstruct_array(array, ARR_ELEMTYPE(array), -1, false, TYPALIGN_INT, &values, &nulls, &count);
  });
  Vector<Bytes> parts;
  for (int i = 0; i < count; ++i) {
    if (!nulls[i]) parts.push_back(payload_of(reinterpret_cast<varlena*>(values[i])));
  }
  return parts;
}

Datum to_numeric(Weight weight) {
  constexpr int64 kBase = int64{1} << 62;
  const Datum low = NumericGetDatum(int64_to_numeric(static_cast<int64>(weight % kBase)));
  if (weight / kBase == 0) return low;
  const Datum high = DirectFunctionCall2(numeric_mul, to_numeric(weight / kBase),
                                         NumericGetDatum(int64_to_numeric(kBase)));
  return DirectFunctionCall2(numeric_add, high, low);
}

}  // namespace

IST_FUNCTION(ist_tally_set) {
  const Set ids = ids_of_tallies(parts_arg(fcinfo, 0));
  if (ids.empty()) PG_RETURN_NULL();
  return to_datum(ids);
}

// A key stays while it has rows, even if its sum is zero and so not in the tally of sums.
IST_FUNCTION(ist_tally_map) {
  const Tally counts = sum_of_tallies(parts_arg(fcinfo, 0));
  if (counts.empty()) PG_RETURN_NULL();
  const bool is_count = PG_GETARG_DATUM(0) == PG_GETARG_DATUM(1);
  const Tally other = is_count ? Tally() : sum_of_tallies(parts_arg(fcinfo, 1));
  const Tally& sums = is_count ? counts : other;
  return to_datum(build_map(1, counts.size(), [&](std::size_t /*task*/, MapWriter& writer) {
    auto next = sums.begin();
    for (const TallyEntry& entry : counts) {
      const Weight sum = next != sums.end() && next->id == entry.id ? (next++)->weight : 0;
      if (sum != static_cast<Value>(sum)) {
        throw Error(ErrorKind::kOutOfRange,
                    "the sum for key " + std::to_string(entry.id) + " is out of range for bigint");
      }
      writer.add(MapEntry{entry.id, entry.id, static_cast<Value>(sum)});
    }
  }));
}

// The weight of id 0, under which counts and sums are kept.
IST_FUNCTION(ist_tally_total) {
  const Tally sum = sum_of_tallies(parts_arg(fcinfo, 0));
  const Weight total = sum.empty() ? 0 : sum.front().weight;
  return call([&] { return to_numeric(total); });
}

}  // namespace ist::pg::views
