#include "parallel/team.h"

#include <omp.h>
#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <exception>
#include <mutex>

#include "parallel/clock.h"
#include "parallel/environment.h"
#include "parallel/probe.h"
#include "parallel/vector_sort.h"

namespace ist::parallel::team {
namespace {

// A task uses up to 512 kB of stack.
constexpr std::size_t kLeastStack = std::size_t{768} << 10;
// The probe asks for one thread more than it needs, in case a process is forked just after it.
constexpr int kSpareThreads = 1;

// libgomp keeps the threads of the last team. It starts or ends some only when the size changes.
int pool_size = 1;
clockid_t worker_clock;
Duration no_growth_until = 0;
bool lost_in_fork = false;

// The first exception on a thread makes glibc allocate the C++ runtime's thread-local block, and
// abort if it cannot. That exception may well be std::bad_alloc, so the block is made early.
void prepare_to_throw() {
  [[maybe_unused]] const volatile int in_flight = std::uncaught_exceptions();
}

// Runs as the library is loaded, just after the OpenMP runtime. It starts no thread.
Environment on_load() noexcept {
  undo_pinning();
  reserve_stack();
  prepare_to_throw();
  prepare_vector_sort();
  // A child has none of the workers, but libgomp would wait for them.
  pthread_atfork(nullptr, nullptr, [] { lost_in_fork = pool_size > 1; });
  return read_environment();
}

const Environment environment = on_load();

// A new thread inherits the signal mask of its maker.
class SignalsBlocked {
 public:
  SignalsBlocked() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before_);
  }
  SignalsBlocked(const SignalsBlocked&) = delete;
  SignalsBlocked& operator=(const SignalsBlocked&) = delete;
  ~SignalsBlocked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

// ThreadSanitizer does not see the runtime's barriers. These atomics give it the same ordering.
std::atomic<const FunctionRef<void()>*> current_work;
std::atomic<int> finished_threads;

// Returns how many threads took part.
int run_region(int size, FunctionRef<void()> work) {
  finished_threads.store(0, std::memory_order_relaxed);
  current_work.store(&work, std::memory_order_release);
#pragma omp parallel num_threads(size) default(none) shared(current_work, finished_threads)
  {
    (*current_work.load(std::memory_order_acquire))();
    finished_threads.fetch_add(1, std::memory_order_release);
  }
  return finished_threads.load(std::memory_order_acquire);
}

// Threads start here and nowhere else. The caller has blocked every signal.
void resize(int size) {
  cpu_set_t cpus;
  const bool unpin = omp_get_num_places() > 0 && sched_getaffinity(0, sizeof cpus, &cpus) == 0;
  std::mutex one_at_a_time;  // a thread's first malloc briefly maps far more than it keeps
  omp_set_dynamic(0);
  pool_size = run_region(size, [&] {
    const std::lock_guard lock(one_at_a_time);
    prepare_to_throw();
    prepare_vector_sort();
    if (unpin) sched_setaffinity(0, sizeof cpus, &cpus);
    if (thread_index() == 1) pthread_getcpuclockid(pthread_self(), &worker_clock);
  });
}

void grow(int size) {
  if (now() < no_growth_until) return;
  const SignalsBlocked blocked;
  const ThreadStartLock lock;
  if (!lock.refused()) {
    const int missing = size - pool_size;
    const int added =
        count_startable_threads(missing + kSpareThreads, environment.most_stack) - kSpareThreads;
    if (added > 0) resize(pool_size + added);
  }
  if (pool_size < size) no_growth_until = now() + kSecond;
}

}  // namespace

int size_limit() {
  if (lost_in_fork || environment.least_stack < kLeastStack) return 1;
  return omp_get_max_active_levels() == 0 ? 1 : omp_get_thread_limit();
}

int prepare(int threads, std::size_t tasks) {
  threads = std::min(threads, size_limit());
  if (threads == 1) return 1;
  // A few idle workers cost less than ending them and starting them again.
  const int needed = static_cast<int>(std::min(static_cast<std::size_t>(threads), tasks));
  if (needed > pool_size) {
    grow(needed);
  } else if (threads < pool_size) {
    if (!has_memory_for_team(threads)) return 1;
    const SignalsBlocked blocked;
    resize(threads);
  }
  return pool_size;
}

void run(FunctionRef<void()> work) {
  run_region(pool_size, work);
  if (environment.workers_keep_spinning && omp_pause_resource_all(omp_pause_soft) == 0) {
    pool_size = 1;
  }
}

bool is_running() { return omp_in_parallel() != 0; }

int thread_index() { return omp_get_thread_num(); }

// Workers all stop spinning at about the same time, so this tests only one: it is spinning if its
// CPU time grows between two readings.
int spinning_workers() {
  if (pool_size == 1) return 0;
  const Duration before = now(worker_clock);
  return now(worker_clock) > before ? pool_size - 1 : 0;
}

}  // namespace ist::parallel::team
