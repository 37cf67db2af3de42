// PostgreSQL's ranges of integers, as runs.
#pragma once

#include <limits>
#include <optional>

#include "pg/datum/varlena.h"

extern "C" {
#include <utils/rangetypes.h>
}

namespace ist::pg {

// Takes canonical bounds, [lower, upper). An unbounded side reaches the end of the element type.
template <class Element>
std::optional<Run> run_between(const RangeBound& lower, const RangeBound& upper) {
  using Limits = std::numeric_limits<Element>;
  const Key first = lower.infinite ? Limits::min() : static_cast<Element>(lower.val);
  if (upper.infinite) return Run{first, Limits::max()};
  const Key end = static_cast<Element>(upper.val);
  // PostgreSQL does not call (,least) empty, but it holds nothing.
  if (end == first) return std::nullopt;
  return Run{first, end - 1};
}

// A range argument as a run, or nothing if the range is empty.
template <class Element>
std::optional<Run> range_arg(FunctionCallInfo fcinfo, int argument) {
  const auto* range = detoasted_arg<RangeType>(fcinfo, argument);
  RangeBound lower;
  RangeBound upper;
  bool empty = false;
  call([&] {
    range_deserialize(lookup_type_cache(RangeTypeGetOid(range), TYPECACHE_RANGE_INFO), range,
                      &lower, &upper, &empty);
  });
  return empty ? std::nullopt : run_between<Element>(lower, upper);
}

}  // namespace ist::pg
