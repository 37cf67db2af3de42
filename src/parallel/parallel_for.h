// The paper's parallel-for, on which the other primitives are built.
//
// A task is one call of a loop's body, and a region is one loop of two or more tasks. The team is
// the threads that run a region: the caller's own, and the workers.
#pragma once

#include <algorithm>
#include <cstddef>

#include "base/assert.h"
#include "base/function_ref.h"

namespace ist::parallel {

// Runs body(0) to body(tasks - 1), each once, in any order, on as many threads as can be had, and
// polls for a cancel before each. The first exception stops the rest and is rethrown on the
// caller's thread. One task runs inline, and may itself go parallel; a call from inside a region
// runs inline.
void parallel_for(std::size_t tasks, FunctionRef<void(std::size_t)> body);

// A parallel_for that overlaps the tasks with reading their input, which only the caller's thread
// can do (it calls PostgreSQL). Tasks start in ascending order. If there are workers, the caller
// runs `fetch` and then helps with the tasks. If there are none, `fetch` is not called, and each
// task must read what it needs.
void pipeline(FunctionRef<void()> fetch, std::size_t tasks, FunctionRef<void(std::size_t)> body);

// In a pipeline, makes a worker wait until arrived() is true. If `fetch` ends first, this throws,
// and the pipeline abandons the remaining tasks.
void await_input(FunctionRef<bool()> arrived);

// Whether a parallel_for of two or more tasks is running.
bool in_region();

// How many ranges of `grain` items it takes to cover them all.
constexpr std::size_t range_count(std::size_t items, std::size_t grain) {
  IST_ASSERT(grain > 0);
  return (items + grain - 1) / grain;
}

// Runs body(begin, end) on consecutive ranges of `grain` items. The ranges do not depend on the
// number of threads.
inline void for_ranges(std::size_t items, std::size_t grain,
                       FunctionRef<void(std::size_t, std::size_t)> body) {
  parallel_for(range_count(items, grain), [&](std::size_t range) {
    body(range * grain, std::min(items, (range + 1) * grain));
  });
}

}  // namespace ist::parallel
