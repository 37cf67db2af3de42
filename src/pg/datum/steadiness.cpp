#include "pg/datum/steadiness.h"

namespace ist::pg {

Steadiness Steadiness::of(const FmgrInfo& function, Node* argument) {
  Steadiness steadiness;
  RunningQuery* query = RunningQuery::of(function.fn_mcxt);
  steadiness.is_fixed_ = IsA(argument, Const) || (query != nullptr && query->is_fixed(argument));
  if (query != nullptr && !steadiness.is_fixed_) {
    steadiness.rescans_ = query->rescans_that_change(argument);
  }
  return steadiness;
}

}  // namespace ist::pg
