#include "pg/set/membership.h"

#include "pg/datum/datum.h"
#include "pg/set/membership_searches.h"

namespace ist::pg {
namespace {

class MemberTest {
 public:
  explicit MemberTest(Steadiness steadiness) : steadiness_(steadiness) {}

  bool has(FunctionCallInfo fcinfo, int set_argument, Key member) {
    const bool repeats = steadiness_.repeats();
    if (repeats && searches_.prepared() != nullptr) return searches_.prepared()->has(member);
    return searches_.has(probe_arg(fcinfo, set_argument), member, repeats);
  }

 private:
  Steadiness steadiness_;
  RepeatedSearches searches_;
};

}  // namespace

Datum has_member(FunctionCallInfo fcinfo, int set_argument, Key member) {
  FmgrInfo* function = fcinfo->flinfo;
  return BoolGetDatum(
      function == nullptr
          ? contains(probe_arg(fcinfo, set_argument), member)
          : state_of<MemberTest>(*function, set_argument).has(fcinfo, set_argument, member));
}

}  // namespace ist::pg
