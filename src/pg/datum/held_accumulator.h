// The accumulator inside an aggregate's state.
#pragma once

#include <cstddef>
#include <optional>
#include <utility>

#include "pg/server/guard.h"
#include "pg/server/undocumented.h"

namespace ist::pg {

// Its memory counts as that of the context, so that a hash aggregate spills in time.
template <class Accumulator>
class HeldAccumulator {
 public:
  template <class... Args>
  explicit HeldAccumulator(MemoryContext context, const Args&... args)
      : accumulator_(std::in_place, args...), context_(context) {
    charge(accumulator_->memory_bytes());
  }
  HeldAccumulator(const HeldAccumulator&) = delete;
  HeldAccumulator& operator=(const HeldAccumulator&) = delete;
  ~HeldAccumulator() { charge(0); }

  // Adds a row if that takes no memory. Never throws.
  template <class... Row>
  bool try_add(Row... row) {
    return accumulator_.has_value() && accumulator_->try_add(row...);
  }

  // Runs the step. If that fails, the half-done state is dropped, since a user's final function can
  // catch the error and read the state again.
  template <class Step>
  void update(const Step& step) {
    if (!accumulator_.has_value()) {
      throw SqlError(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                     "the state of an aggregate was lost in an earlier error");
    }
    try {
      step(*accumulator_);
    } catch (...) {
      accumulator_.reset();
      throw;
    }
    charge(accumulator_->memory_bytes());
  }

 private:
  void charge(std::size_t bytes) {
    charge_to_context(context_, std::exchange(charged_bytes_, bytes), bytes);
  }

  std::optional<Accumulator> accumulator_;  // gone after an exception
  MemoryContext context_;
  std::size_t charged_bytes_ = 0;
};

}  // namespace ist::pg
