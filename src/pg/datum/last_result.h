// PostgreSQL evaluates `a | b` in `id <@ (a | b)` for each row. So within a query, a function that
// takes long gives its last result again while its operands are the same.
#pragma once

#include "base/function_ref.h"
#include "pg/server/guard.h"

namespace ist::pg {

// `compute` may depend on the arguments alone. Uses fn_extra, and runs under a guard.
Datum last_result_or(FunctionCallInfo fcinfo, FunctionRef<Datum()> compute);

}  // namespace ist::pg

// As IST_FUNCTION, for a strict function that reuses its last result.
#define IST_REUSING_FUNCTION(name)                                                    \
  static inline Datum name##_compute(FunctionCallInfo fcinfo);                        \
  IST_FUNCTION(name) {                                                                \
    return ::ist::pg::last_result_or(fcinfo, [=] { return name##_compute(fcinfo); }); \
  }                                                                                   \
  static inline Datum name##_compute(FunctionCallInfo fcinfo)
