// Once a set has been searched often enough to pay for it, it gets a MembershipFilter.
#include "pg/set/membership.h"

#include <algorithm>
#include <new>
#include <optional>

#include "pg/datum/datum.h"
#include "pg/datum/running_query.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"
#include "pg/set/membership_filter.h"
#include "set/inspect.h"

namespace ist::pg {
namespace {

constexpr std::uint64_t kMinSearches = 256;
constexpr std::uint64_t kMembersPerSearch = 8;

bool is_unchanging(const FmgrInfo& function, int argument) {
  List* arguments = arguments_of(function.fn_expr);
  if (list_length(arguments) != 2) return false;
  Node* set = item(arguments, argument);
  if (IsA(set, Const)) return true;
  RunningQuery* query = RunningQuery::of(function.fn_mcxt);
  return query != nullptr && call([&] { return query->is_fixed(set); });
}

// What one call in a query remembers of the set that it saw last.
class Searches {
 public:
  explicit Searches(bool unchanging) : unchanging_(unchanging) {}

  // The filter, if it is sure to be that of the argument.
  const MembershipFilter* known_filter() const {
    return unchanging_ && filter_.has_value() ? &*filter_ : nullptr;
  }

  // A filter keeps its set alive, so no other set can come to have that root. But the next row may
  // bring other borrowed bytes to the same address.
  bool has(const Set& set, Key key) {
    const Subtree& root = set.root();
    if (set.sliced() || (root.owner == nullptr && !unchanging_)) return contains(set, key);
    if (!unchanging_ && root != root_) {
      root_ = root;
      count_ = 0;
      filter_.reset();
    }
    if (!filter_.has_value() && ++count_ % kMinSearches == 0) {
      const std::uint64_t members = set.cardinality();
      if (MembershipFilter::suits(members) && count_ >= members / kMembersPerSearch) {
        filter_.emplace(set.owned());
      }
    }
    return filter_.has_value() ? filter_->has(key) : contains(set, key);
  }

 private:
  bool unchanging_;
  Subtree root_;
  std::uint64_t count_ = 0;
  std::optional<MembershipFilter> filter_;
};

// Membership in which no error depends on the key. Each new set is read and checked whole, and
// after that a search neither reads nor allocates.
class CheckedSearches {
 public:
  explicit CheckedSearches(bool unchanging) : unchanging_(unchanging) {}

  bool has(FunctionCallInfo fcinfo, Key key) {
    if (!unchanging_ || !has_set_) {
      const Set set = set_arg(fcinfo, 1);
      if (!has_set_ || !is_checked(set)) {
        check(set);
        set_ = set.owned();
        searches_ = Searches(false);
      }
      has_set_ = true;
    }
    try {
      return searches_.has(set_, key);
    } catch (const std::bad_alloc&) {
      // Whether a filter is due depends on the number of rows, hidden ones too.
      return contains(set_, key);
    }
  }

 private:
  bool is_checked(const Set& set) const {
    const Subtree& root = set.root();
    if (root.owner != nullptr || set.empty()) return root == set_.root();
    return set_.root().state == root.state && std::ranges::equal(root.bytes(), set_.root().bytes());
  }

  bool unchanging_;
  bool has_set_ = false;
  OwnedSet set_;
  Searches searches_{false};
};

template <class State>
State& state_of(FmgrInfo& function, int set_argument) {
  if (function.fn_extra == nullptr) {
    function.fn_extra =
        make_in_context<State>(function.fn_mcxt, is_unchanging(function, set_argument));
  }
  return *static_cast<State*>(function.fn_extra);
}

// The planner makes sure that the set does not come from the row, but it sees only plain calls.
Datum has_member_leakproof(FunctionCallInfo fcinfo, Key member) {
  FmgrInfo* function = fcinfo->flinfo;
  if (function == nullptr || function->fn_expr == nullptr || !IsA(function->fn_expr, FuncExpr)) {
    throw SqlError(ERRCODE_FEATURE_NOT_SUPPORTED,
                   "ist_leakproof_member() can only be called as a function",
                   "Use the operator <@.");
  }
  return BoolGetDatum(state_of<CheckedSearches>(*function, 1).has(fcinfo, member));
}

}  // namespace

Datum has_member(FunctionCallInfo fcinfo, int set_argument, Key member) {
  FmgrInfo* function = fcinfo->flinfo;
  if (function == nullptr) return BoolGetDatum(contains(probe_arg(fcinfo, set_argument), member));
  auto& searches = state_of<Searches>(*function, set_argument);
  if (const MembershipFilter* filter = searches.known_filter()) {
    return BoolGetDatum(filter->has(member));
  }
  return BoolGetDatum(searches.has(probe_arg(fcinfo, set_argument), member));
}

IST_FUNCTION(ist_leakproof_int8_member) { return has_member_leakproof(fcinfo, PG_GETARG_INT64(0)); }
IST_FUNCTION(ist_leakproof_int4_member) { return has_member_leakproof(fcinfo, PG_GETARG_INT32(0)); }
IST_FUNCTION(ist_leakproof_int2_member) { return has_member_leakproof(fcinfo, PG_GETARG_INT16(0)); }

}  // namespace ist::pg
