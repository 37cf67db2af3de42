// The OpenMP threads, made safe for a backend: a lack of threads must not end the process, and
// signal handlers must run on the main thread. Only one thread at a time may call prepare() and
// run().
#pragma once

#include <cstddef>

#include "base/function_ref.h"

namespace ist::parallel::team {

// The largest team that the environment allows. 1 in a process that was forked while its parent had
// workers.
int size_limit();

// Gets a team ready for a region with this many tasks, of at most `threads` threads. Returns its
// size, the caller included; 1 if no worker can be had.
int prepare(int threads, std::size_t tasks);

// Runs the work, which must not throw, on each thread of the prepared team.
void run(FunctionRef<void()> work);

// Whether the calling thread is in a team of two or more.
bool is_running();

// The calling thread's place in the running team; 0 for its first thread, and outside one.
int thread_index();

// After a region, workers spin for some milliseconds before they sleep, and so count as runnable.
int spinning_workers();

}  // namespace ist::parallel::team
