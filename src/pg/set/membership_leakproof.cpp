// Membership in which no error depends on the key. Each new set is read and checked whole, and
// after that a search neither reads nor allocates.
#include <new>

#include "pg/datum/datum.h"
#include "pg/set/membership_searches.h"
#include "set/inspect.h"

namespace ist::pg {
namespace {

class LeakproofTest {
 public:
  explicit LeakproofTest(Steadiness steadiness) : steadiness_(steadiness) {}

  bool has(FunctionCallInfo fcinfo, Key key) {
    if (!steadiness_.repeats() || !is_current_) take_set(fcinfo);
    try {
      return searches_.has(set_, key, true);
    } catch (const std::bad_alloc&) {
      // Whether the set is due to be prepared depends on the number of rows, hidden ones too.
      return contains(set_, key);
    }
  }

 private:
  void take_set(FunctionCallInfo fcinfo) {
    is_current_ = false;
    const Set set = set_arg(fcinfo, 1);
    if (!set_.recognises(set)) {
      check(set);
      set_ = set.owned();
      searches_ = RepeatedSearches();
    }
    is_current_ = true;
  }

  Steadiness steadiness_;
  bool is_current_ = false;  // false after an error
  OwnedSet set_;
  RepeatedSearches searches_;
};

// The planner makes sure that the set does not come from the row, but it sees only plain calls.
Datum has_member(FunctionCallInfo fcinfo, Key member) {
  FmgrInfo* function = fcinfo->flinfo;
  if (function == nullptr || function->fn_expr == nullptr || !IsA(function->fn_expr, FuncExpr)) {
    throw SqlError(ERRCODE_FEATURE_NOT_SUPPORTED,
                   "ist_leakproof_member() can only be called as a function",
                   "Use the operator <@.");
  }
  return BoolGetDatum(state_of<LeakproofTest>(*function, 1).has(fcinfo, member));
}

}  // namespace

IST_FUNCTION(ist_leakproof_int8_member) { return has_member(fcinfo, PG_GETARG_INT64(0)); }
IST_FUNCTION(ist_leakproof_int4_member) { return has_member(fcinfo, PG_GETARG_INT32(0)); }
IST_FUNCTION(ist_leakproof_int2_member) { return has_member(fcinfo, PG_GETARG_INT16(0)); }

}  // namespace ist::pg
