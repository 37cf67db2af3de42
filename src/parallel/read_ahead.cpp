#include "parallel/read_ahead.h"

#include <atomic>
#include <thread>

#include "parallel/cancel.h"
#include "parallel/parallel_for.h"

namespace ist::parallel {
namespace {

// Enough that workers find one while the caller runs a task, and few enough to stay in the cache.
constexpr std::size_t kMostWaitingTasks = 3;

}  // namespace

void read_ahead(std::size_t tasks, FunctionRef<void(std::size_t)> read,
                FunctionRef<void(std::size_t)> body) {
  const std::thread::id reader = std::this_thread::get_id();
  std::atomic<std::size_t> tasks_read{0};
  std::atomic<std::size_t> tasks_taken{0};
  std::atomic<bool> failed{false};

  const auto read_next = [&] {
    poll_cancel();
    read(tasks_read);
    ++tasks_read;
  };
  // The caller takes tasks outside the pipeline's own count, so each call takes the next one here.
  const auto run_next = [&](std::size_t /*call*/) {
    const std::size_t task = tasks_taken++;
    if (task >= tasks) return;
    const auto is_read = [&] { return task < tasks_read; };
    if (std::this_thread::get_id() != reader) await_input(is_read);
    while (!is_read()) read_next();
    try {
      body(task);
    } catch (...) {
      failed = true;
      throw;
    }
  };
  const auto read_all = [&] {
    while (tasks_read < tasks && !failed) {
      if (tasks_read < tasks_taken + kMostWaitingTasks) {
        read_next();
      } else {
        run_next(0);
      }
    }
  };
  pipeline(read_all, tasks, run_next);
}

}  // namespace ist::parallel
