#include "pg/server/idle_memory.h"

#include <optional>

#include "base/memory.h"
#include "pg/server/server.h"

extern "C" {
#include <access/xact.h>
#include <utils/timeout.h>
#include <utils/timestamp.h>
}

namespace ist::pg {
namespace {

constexpr int kKeptMilliseconds = 1000;

// Registered at first use, since a new backend clears the timeouts that the postmaster registered.
std::optional<TimeoutId> timeout;
std::size_t uses_seen = 0;
std::optional<TimestampTz> due;

// A signal handler. It does nothing in a running transaction, which may hold locks that others wait
// for; schedule_memory_return() runs again when that transaction ends.
void on_timeout() {
  if (!IsTransactionOrTransactionBlock() || IsAbortedTransactionBlockState())
    memory::try_drop_cache();
}

}  // namespace

void schedule_memory_return() {
  const std::size_t uses = memory::large_allocation_uses();
  if (uses == uses_seen && !due.has_value()) return;
  const TimestampTz now = GetCurrentTimestamp();
  if (uses != uses_seen) due = TimestampTzPlusMilliseconds(now, kKeptMilliseconds);
  uses_seen = uses;
  if (due.has_value() && now < *due) {
    if (!timeout.has_value()) timeout = RegisterTimeout(USER_TIMEOUT, on_timeout);
    enable_timeout_at(*timeout, *due);
  } else {
    memory::drop_cache();
    due.reset();
  }
}

}  // namespace ist::pg
