// Counts the rescans of a plan node. The parameters that it gets from other nodes change only then.
#pragma once

#include <cstdint>

#include "pg/server/guard.h"
#include "pg/server/nodes.h"

extern "C" {
#include <executor/executor.h>
}

namespace ist::pg {

// A rescan runs the callbacks of the node's ExprContext, as it must for set-returning functions.
class Rescans {
 public:
  // The node evaluates expressions in that memory context.
  Rescans(PlanState* node, MemoryContext evaluates_in) : node_(node), evaluates_in_(evaluates_in) {}

  const Bitmapset* parameters() const { return node_->plan->allParam; }

  // Whether it is this node that has called the function.
  bool is_running() const { return CurrentMemoryContext == evaluates_in_; }

  // It may count too many. Runs under a guard.
  std::uint64_t count() {
    if (!is_watching_) [[unlikely]] {
      call(
          [&] { RegisterExprContextCallback(node_->ps_ExprContext, note, PointerGetDatum(this)); });
      is_watching_ = true;
    }
    return count_;
  }

 private:
  // PostgreSQL forgets a callback once it has run it.
  static void note(Datum self) {
    auto* rescans = reinterpret_cast<Rescans*>(DatumGetPointer(self));
    ++rescans->count_;
    rescans->is_watching_ = false;
  }

  PlanState* node_;
  MemoryContext evaluates_in_;
  std::uint64_t count_ = 0;
  bool is_watching_ = false;
};

}  // namespace ist::pg
