// Comparison and hashing, for the btree and hash operator classes.
#include "map/queries.h"
#include "pg/datum/datum.h"
#include "pg/server/guard.h"
#include "set/order.h"

extern "C" {
#include <utils/sortsupport.h>
}

namespace ist::pg {
namespace {

// Most unequal sets differ in their first bytes, so large ones are read only as far as needed.
bool equal_args(FunctionCallInfo fcinfo) {
  return equal(probe_arg(fcinfo, 0), probe_arg(fcinfo, 1));
}

int compare_args(FunctionCallInfo fcinfo) {
  return compare(probe_arg(fcinfo, 0), probe_arg(fcinfo, 1));
}

// Whole is Set or Map.
template <class Whole>
int compare_in_sort(Datum a, Datum b, SortSupport /*sort*/) {
  return guard([=] {
    return compare(Whole(set_from_datum(a, Access::kProbe)),
                   Whole(set_from_datum(b, Access::kProbe)));
  });
}

// A sort compares least members or keys first, and looks at the rest only where those tie.
Datum abbreviate(Datum datum, SortSupport /*sort*/) {
  return guard([=] {
    const Set set = set_from_datum(datum, Access::kProbe);
    return Int64GetDatum(set.empty() ? kMinKey : set.bounds().first);
  });
}

template <class Whole>
Datum prepare_sort(FunctionCallInfo fcinfo) {
  auto* sort = reinterpret_cast<SortSupport>(PG_GETARG_POINTER(0));
  sort->comparator = compare_in_sort<Whole>;
  if (sort->abbreviate) {
    sort->comparator = ssup_datum_signed_cmp;
    sort->abbrev_converter = abbreviate;
    sort->abbrev_abort = [](int /*rows*/, SortSupport /*sort*/) { return false; };
    sort->abbrev_full_comparator = compare_in_sort<Whole>;
  }
  PG_RETURN_VOID();
}

}  // namespace

IST_FUNCTION(ist_eq) { return BoolGetDatum(equal_args(fcinfo)); }
IST_FUNCTION(ist_ne) { return BoolGetDatum(!equal_args(fcinfo)); }
IST_FUNCTION(ist_lt) { return BoolGetDatum(compare_args(fcinfo) < 0); }
IST_FUNCTION(ist_le) { return BoolGetDatum(compare_args(fcinfo) <= 0); }
IST_FUNCTION(ist_gt) { return BoolGetDatum(compare_args(fcinfo) > 0); }
IST_FUNCTION(ist_ge) { return BoolGetDatum(compare_args(fcinfo) >= 0); }

IST_FUNCTION(ist_cmp) {
  const int order = compare_args(fcinfo);
  return Int32GetDatum(std::clamp(order, -1, 1));
}

IST_FUNCTION(ist_sortsupport) { return prepare_sort<Set>(fcinfo); }
IST_FUNCTION(ist_map_sortsupport) { return prepare_sort<Map>(fcinfo); }

// PostgreSQL wants the low half of the extended hash with seed 0.
IST_FUNCTION(ist_hash) { return UInt32GetDatum(static_cast<uint32>(hash(set_arg(fcinfo, 0), 0))); }

IST_FUNCTION(ist_hash_extended) {
  return UInt64GetDatum(hash(set_arg(fcinfo, 0), static_cast<uint64>(PG_GETARG_INT64(1))));
}

}  // namespace ist::pg
