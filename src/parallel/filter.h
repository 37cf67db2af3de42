#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/memory.h"
#include "base/tuning.h"
#include "parallel/parallel_for.h"
#include "parallel/scan.h"

namespace ist::parallel {

// The paper's filter: copies in order each in[i] for which keep(i) holds, and returns how many.
// `out` has room for those, and does not overlap `in`. keep may be asked twice about an index.
// Work O(n); span O(log n), for a fixed grain.
template <class T, class Keep>
std::size_t filter(std::span<const T> in, T* out, Keep keep) {
  const auto copy_kept = [&](std::size_t begin, std::size_t end, std::size_t at) {
    for (std::size_t i = begin; i < end; ++i) {
      if (keep(i)) out[at++] = in[i];
    }
    return at;
  };
  const std::size_t grain = tuning.task_items;
  if (in.size() <= grain) return copy_kept(0, in.size(), 0);

  const Buffer<std::uint64_t> starts(range_count(in.size(), grain));
  for_ranges(in.size(), grain, [&](std::size_t begin, std::size_t end) {
    std::uint64_t kept = 0;
    for (std::size_t i = begin; i < end; ++i) kept += keep(i) ? 1 : 0;
    starts[begin / grain] = kept;
  });
  const std::size_t total = scan(starts);
  for_ranges(in.size(), grain, [&](std::size_t begin, std::size_t end) {
    copy_kept(begin, end, starts[begin / grain]);
  });
  return total;
}

}  // namespace ist::parallel
