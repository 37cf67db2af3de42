// What one test of membership in a query remembers of its set.
#pragma once

#include "pg/datum/steadiness.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"
#include "set/repeated_searches.h"

namespace ist::pg {

// The state in fn_extra, which is made from the steadiness of the set. Runs under a guard.
template <class State>
State& state_of(FmgrInfo& function, int set_argument) {
  if (function.fn_extra == nullptr) [[unlikely]] {
    const Steadiness steadiness = call([&] {
      List* arguments = arguments_of(function.fn_expr);
      return list_length(arguments) == 2 ? Steadiness::of(function, item(arguments, set_argument))
                                         : Steadiness();
    });
    function.fn_extra = make_in_context<State>(function.fn_mcxt, steadiness);
  }
  return *static_cast<State*>(function.fn_extra);
}

}  // namespace ist::pg
