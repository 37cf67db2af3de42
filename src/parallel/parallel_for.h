// The paper's parallel-for, beneath every other primitive.
#pragma once

#include <algorithm>
#include <cstddef>

#include "base/function_ref.h"

namespace ist::parallel {

// Runs body(0) to body(tasks - 1), each once, in any order, on as many threads as can be had, and
// polls for a cancel before each. The first exception stops the rest and is rethrown on the
// caller's thread. One task runs inline, and may itself go parallel; a call from inside a region
// runs inline.
void parallel_for(std::size_t tasks, FunctionRef<void(std::size_t)> body);

// A parallel_for whose tasks start in ascending order, on input that only the caller's thread can
// fetch. If there are workers, that thread runs `fetch` before it takes any task. If there are
// none it does not, and its tasks must fetch what they need.
void pipeline(FunctionRef<void()> fetch, std::size_t tasks, FunctionRef<void(std::size_t)> body);

// For a task on a worker of a pipeline. If `fetch` ends before the input has arrived, the task is
// dropped where it stands.
void await_input(FunctionRef<bool()> arrived);

// Whether a parallel_for of two or more tasks is running.
bool in_region();

constexpr std::size_t block_count(std::size_t items, std::size_t grain) {
  return (items + grain - 1) / grain;
}

// Runs body(begin, end) on consecutive blocks of `grain` items. The blocks do not depend on the
// number of threads.
inline void for_blocks(std::size_t items, std::size_t grain,
                       FunctionRef<void(std::size_t, std::size_t)> body) {
  parallel_for(block_count(items, grain), [&](std::size_t block) {
    body(block * grain, std::min(items, (block + 1) * grain));
  });
}

}  // namespace ist::parallel
