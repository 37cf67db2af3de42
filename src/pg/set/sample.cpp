// Random subsets.
#include "set/sample.h"

#include "pg/datum/datum.h"
#include "pg/datum/last_result.h"
#include "pg/server/guard.h"

namespace ist::pg {

IST_REUSING_FUNCTION(ist_sample) {
  const std::int64_t count = PG_GETARG_INT64(1);
  if (count < 0) throw Error(ErrorKind::kBadArgument, "n must not be negative");
  return to_datum(sample(probe_arg(fcinfo, 0), count, PG_GETARG_INT64(2)));
}

}  // namespace ist::pg
