// A pipeline whose input need not fit in memory.
#pragma once

#include <cstddef>

#include "base/function_ref.h"

namespace ist::parallel {

// Runs read(task) on the caller's thread for each task in ascending order, and after it body(task)
// on any thread. Reading gets only a few tasks ahead: the caller then runs a task itself.
void read_ahead(std::size_t tasks, FunctionRef<void(std::size_t)> read,
                FunctionRef<void(std::size_t)> body);

}  // namespace ist::parallel
