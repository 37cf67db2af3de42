// Random subsets.
#include "set/sample.h"

#include "set/split/split.h"

#include "pg/datum/datum.h"
#include "pg/datum/last_result.h"
#include "pg/server/guard.h"

namespace ist::pg {

IST_REUSING_FUNCTION(ist_sample) {
  const std::int64_t count = PG_GETARG_INT64(1);
  if (count < 0) throw Error(ErrorKind::kBadArgument, "n must not be negative");
  return to_datum(sample(probe_arg(fcinfo, 0), count, PG_GETARG_INT64(2)));
}

IST_REUSING_FUNCTION(ist_split) {
  return to_datum(
      split(probe_arg(fcinfo, 0), PG_GETARG_FLOAT8(1), PG_GETARG_FLOAT8(2), PG_GETARG_INT64(3)));
}

}  // namespace ist::pg
