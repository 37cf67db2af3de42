#include "parallel/parallel_for.h"

#include <array>
#include <atomic>
#include <exception>
#include <thread>

#include "base/assert.h"
#include "parallel/cancel.h"
#include "parallel/clock.h"
#include "parallel/profile.h"
#include "parallel/team.h"
#include "parallel/threads.h"

namespace ist::parallel {
namespace {

using Body = FunctionRef<void(std::size_t)>;

// A region that found no idle CPU runs on one thread, and checks again at this interval.
constexpr Duration kRetryInterval = kMillisecond / 4;

// Not thread-local: workers must see it too.
constinit std::atomic<bool> region_is_open{false};

// A worker that waits for input spins for this long and then takes naps, since it may be waiting
// for a disk.
constexpr Duration kLongestSpin = kMillisecond;
constexpr Duration kNap = kMillisecond / 5;

struct InputNeverCame {};

constinit std::atomic<bool> fetch_has_ended{false};
constinit std::atomic<bool> worker_has_slept{false};

using Fetch = const FunctionRef<void()>*;

void raise_to(std::atomic<Duration>& maximum, Duration value) {
  Duration seen = maximum.load(std::memory_order_relaxed);
  while (seen < value && !maximum.compare_exchange_weak(seen, value, std::memory_order_relaxed)) {
  }
}

void run_inline(std::size_t first, std::size_t end, Body body) {
  for (std::size_t task = first; task < end; ++task) {
    poll_cancel();
    body(task);
  }
}

// Divides the tasks into one consecutive range for each thread. A thread runs its own range, and
// then takes tasks from the others. So in successive regions over the same data, it mostly gets the
// part that is already in its CPU's cache.
class Stretches {
 public:
  Stretches(std::size_t first, std::size_t end, int threads)
      : count_(std::min<std::size_t>(threads, stretches_.size())) {
    for (std::size_t i = 0; i < count_; ++i) {
      stretches_[i].next.store(first, std::memory_order_relaxed);
      first += range_count(end - first, count_ - i);
      stretches_[i].end = first;
    }
  }

  void run(int thread, Body body) {
    for (std::size_t i = 0; i < count_; ++i) {
      auto& [next, end] = stretches_[(thread + i) % count_];
      for (std::size_t task = next++; task < end; task = next++) run_inline(task, task + 1, body);
    }
  }

  void abandon() {
    for (std::size_t i = 0; i < count_; ++i) stretches_[i].next = stretches_[i].end;
  }

 private:
  struct alignas(64) Stretch {
    std::atomic<std::size_t> next;
    std::size_t end;
  };

  std::array<Stretch, 64> stretches_;
  std::size_t count_;
};

void run_on_team(int threads, Fetch fetch, std::size_t first, std::size_t end, Body body) {
  Stretches stretches(first, end, fetch != nullptr ? 1 : threads);
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  std::exception_ptr failure_of_fetch;
  std::atomic<Duration> longest_wait{0};
  fetch_has_ended.store(false, std::memory_order_relaxed);
  const Duration region_start = now();
  team::run([&] {
    Duration start = region_start;
    if (fetch != nullptr && team::thread_index() == 0) {
      try {
        (*fetch)();
      } catch (...) {
        stretches.abandon();
        failure_of_fetch = std::current_exception();
      }
      fetch_has_ended.store(true, std::memory_order_release);
      start = now();
    }

    const Duration cpu_start = now(CLOCK_THREAD_CPUTIME_ID);
    try {
      stretches.run(team::thread_index(), body);
    } catch (const InputNeverCame&) {
      stretches.abandon();
    } catch (...) {
      stretches.abandon();
      if (!failed.exchange(true)) failure = std::current_exception();
    }
    const Duration on_cpu = now(CLOCK_THREAD_CPUTIME_ID) - cpu_start;
    const Duration waited = now() - start - on_cpu;
    if (waited > on_cpu / 4) raise_to(longest_wait, waited);
  });
  // Time off the CPU shows that the CPUs are busy, unless a worker spent it asleep on purpose.
  if (!worker_has_slept.exchange(false)) note_cpu_wait(longest_wait);
  // The failure of `fetch` comes first: it may be a PostgreSQL error, which must be raised again.
  if (failure_of_fetch) std::rethrow_exception(failure_of_fetch);
  if (failure) std::rethrow_exception(failure);
}

void run_region(Fetch fetch, std::size_t tasks, Body body) {
  if (thread_limit() == 1) return run_inline(0, tasks, body);
  std::size_t done = 0;
  while (tasks - done > 1) {
    const int threads = team::prepare(threads_to_take(), tasks - done);
    if (threads > 1) return run_on_team(threads, fetch, done, tasks, body);
    const Duration retry = now() + kRetryInterval;
    do {
      run_inline(done, done + 1, body);
    } while (++done < tasks && now() < retry);
  }
  run_inline(done, tasks, body);
}

void run_profiled_region(Fetch fetch, std::size_t tasks, Body body, Profile& profile) {
  std::atomic<Duration> all_tasks{0};
  std::atomic<Duration> longest_task{0};
  const Duration start = now();
  run_region(fetch, tasks, [&](std::size_t task) {
    const Duration task_start = now();
    body(task);
    const Duration elapsed = now() - task_start;
    all_tasks += elapsed;
    raise_to(longest_task, elapsed);
  });
  profile.add_region(now() - start, all_tasks, longest_task);
}

void run(Fetch fetch, std::size_t tasks, Body body) {
  if (tasks <= 1 || in_region() || region_is_open.exchange(true, std::memory_order_acquire)) {
    return run_inline(0, tasks, body);
  }
  const struct CloseRegion {
    ~CloseRegion() { region_is_open.store(false, std::memory_order_release); }
  } close_region;

  if (Profile* profile = Profile::active(); profile != nullptr) {
    run_profiled_region(fetch, tasks, body, *profile);
  } else {
    run_region(fetch, tasks, body);
  }
}

}  // namespace

void parallel_for(std::size_t tasks, Body body) { run(nullptr, tasks, body); }

void pipeline(FunctionRef<void()> fetch, std::size_t tasks, Body body) { run(&fetch, tasks, body); }

void await_input(FunctionRef<bool()> arrived) {
  IST_ASSERT(in_region());
  const Duration start = now();
  for (;;) {
    const bool last_chance = fetch_has_ended.load(std::memory_order_acquire);
    if (arrived()) return;
    if (last_chance) throw InputNeverCame();
    if (now() - start > kLongestSpin) {
      worker_has_slept = true;
      std::this_thread::sleep_for(std::chrono::nanoseconds(kNap));
    }
  }
}

bool in_region() { return region_is_open.load(std::memory_order_relaxed); }

}  // namespace ist::parallel
