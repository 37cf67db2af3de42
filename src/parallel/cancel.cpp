#include "parallel/cancel.h"

#include <atomic>

namespace ist::parallel {
namespace {

constinit std::atomic<bool (*)()> cancel_test{nullptr};

}  // namespace

void set_cancel_test(bool (*requested)()) { cancel_test = requested; }

void poll_cancel() {
  const auto requested = cancel_test.load(std::memory_order_relaxed);
  if (requested != nullptr && requested()) throw Cancelled();
}

}  // namespace ist::parallel
