// How many threads an operation gets.
#pragma once

namespace ist::parallel {

// 0 chooses from the CPUs that the process may use; 1 starts no thread.
void set_max_threads(int threads);

// The most that an operation may use: the setting, capped by affinity and the cgroup quota.
int thread_limit();

// Off, an operation takes thread_limit() threads even if other processes keep the CPUs busy. For
// tests and benchmarks, which must reach the parallel paths.
void set_yield_to_load(bool yield);

}  // namespace ist::parallel
