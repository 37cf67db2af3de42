// Tells a function, in O(1), that an argument has the same value as in its last call.
#pragma once

#include <cstdint>

#include "pg/datum/running_query.h"

namespace ist::pg {

class Steadiness {
 public:
  // For an argument that is never known to repeat.
  Steadiness() = default;

  // For an argument of the call that is now running. May raise an error.
  static Steadiness of(const FmgrInfo& function, Node* argument);

  bool is_for_whole_query() const { return is_fixed_; }

  // Call it once in each call of the function. Runs under a guard.
  bool repeats() {
    if (rescans_ == nullptr) return std::exchange(was_seen_, is_fixed_);
    const bool is_in_node = rescans_->is_running();
    const std::uint64_t count = rescans_->count();
    const bool is_same_scan = std::exchange(last_count_, count) == count;
    return std::exchange(was_seen_, is_in_node) && is_in_node && is_same_scan;
  }

 private:
  bool is_fixed_ = false;
  bool was_seen_ = false;
  Rescans* rescans_ = nullptr;  // of the plan node, if the value lasts until the next of them
  std::uint64_t last_count_ = 0;
};

}  // namespace ist::pg
