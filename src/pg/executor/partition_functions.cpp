#include "pg/executor/partition_functions.h"

#include "pg/datum/datum.h"
#include "pg/datum/varlena.h"
#include "pg/server/guard.h"
#include "set/members.h"
#include "tree/search.h"

extern "C" {
#include <catalog/partition.h>
#include <common/hashfn.h>
#include <utils/array.h>
#include <utils/fmgrprotos.h>
}

namespace ist::pg {

bool reaches_ranges(const Set& set, std::span<const Run> ranges) {
  if (set.empty()) return false;
  const Run bounds = set.bounds();
  return std::ranges::any_of(ranges, [&](const Run& range) {
    return range.first <= bounds.last && bounds.first <= range.last &&
           count_within(set, range) != 0;
  });
}

bool reaches_hash(const Set& set, HashSlot slot) {
  // A set with this many members for each partition misses a given one once in 500 million times.
  constexpr std::uint64_t kMembersPerPartition = 20;
  const auto modulus = static_cast<std::uint64_t>(slot.modulus);
  if (set.cardinality() > kMembersPerPartition * modulus) return true;
  KeyReader reader(set);
  for (auto keys = reader.next(); !keys.empty(); keys = reader.next()) {
    for (const Key key : keys) {
      // An integer has the same hash in each of the three types, and the function cannot fail.
      const Datum hash = DirectFunctionCall2(hashint8extended, Int64GetDatum(key),
                                             UInt64GetDatum(HASH_PARTITION_SEED));
      if (hash_combine64(0, DatumGetUInt64(hash)) % modulus ==
          static_cast<std::uint64_t>(slot.remainder)) {
        return true;
      }
    }
  }
  return false;
}

IST_FUNCTION(ist_reaches_ranges) {
  const auto* bounds = detoasted_arg<ArrayType>(fcinfo, 1);
  const int count = ARR_NDIM(bounds) == 0 ? 0 : ARR_DIMS(bounds)[0];
  if (ARR_HASNULL(bounds) || (count != 0 && (ARR_NDIM(bounds) != 2 || ARR_DIMS(bounds)[1] != 2))) {
    throw Error(ErrorKind::kBadArgument, "ranges must be pairs of a first and a last value");
  }
  const std::span ranges(reinterpret_cast<const Run*>(ARR_DATA_PTR(bounds)), count);
  return BoolGetDatum(reaches_ranges(probe_arg(fcinfo, 0), ranges));
}

IST_FUNCTION(ist_reaches_hash) {
  const HashSlot slot{PG_GETARG_INT32(1), PG_GETARG_INT32(2)};
  if (slot.remainder < 0 || slot.remainder >= slot.modulus) {
    throw Error(ErrorKind::kBadArgument, "remainder must be at least 0 and less than the modulus");
  }
  return BoolGetDatum(reaches_hash(probe_arg(fcinfo, 0), slot));
}

}  // namespace ist::pg
