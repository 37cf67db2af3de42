// What one test of membership in a query remembers of its set.
#pragma once

#include <cstdint>
#include <optional>

#include "pg/datum/steadiness.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"
#include "set/membership_filter.h"

namespace ist::pg {

// Once a set has been searched often enough to pay for it, it gets a MembershipFilter.
class Searches {
 public:
  // That of the set in the last call, if it has one.
  const MembershipFilter* filter() const { return filter_.has_value() ? &*filter_ : nullptr; }

  // `repeats`: the set is known to have the same members as that of the last call.
  bool has(const Set& set, Key key, bool repeats) {
    constexpr std::uint64_t kMinSearches = 256;
    constexpr std::uint64_t kMembersPerSearch = 8;
    // A filter keeps its set alive, so no other set can come to have that root. But the next row
    // may bring other borrowed bytes to the same address.
    const Subtree& root = set.root();
    if (!repeats && (root.owner == nullptr || root != root_)) {
      count_ = 0;
      filter_.reset();
    }
    if (filter_.has_value()) return filter_->has(key);
    root_ = root;
    if (!set.sliced() && ++count_ % kMinSearches == 0) {
      const std::uint64_t members = set.cardinality();
      if (MembershipFilter::suits(members) && count_ >= members / kMembersPerSearch) {
        filter_.emplace(set.owned());
      }
    }
    return contains(set, key);
  }

 private:
  Subtree root_;
  std::uint64_t count_ = 0;
  std::optional<MembershipFilter> filter_;
};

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
