#include "parallel/rank.h"

#include <algorithm>

#include "base/tuning.h"
#include "parallel/parallel_for.h"

namespace ist::parallel {
namespace {

// The rank of a query that is known to be from `low` to `low + count`. No branch depends on a key.
std::size_t bisect(const Key* sorted, std::size_t low, std::size_t count, Key query) {
  if (count == 0) return low;
  while (count > 1) {
    const std::size_t half = count / 2;
    low += sorted[low + half - 1] < query ? half : 0;
    count -= half;
  }
  return low + (sorted[low] < query ? 1 : 0);
}

// Each search is exponential, and starts from the previous result. Its first step is the mean
// distance between two results.
void rank_serially(std::span<const Key> queries, std::span<const Key> sorted, std::size_t low,
                   std::size_t high, std::uint32_t* out) {
  const std::size_t first_step = (high - low) / queries.size() + 1;
  for (const Key query : queries) {
    std::size_t step = first_step;
    for (; step <= high - low && sorted[low + step - 1] < query; step *= 2) low += step;
    low = bisect(sorted.data(), low, std::min(step - 1, high - low), query);
    *out++ = static_cast<std::uint32_t>(low);
  }
}

}  // namespace

void rank(std::span<const Key> queries, std::span<const Key> sorted, std::uint32_t* out) {
  if (queries.empty()) return;
  if (queries.size() <= tuning.task_items) {
    return rank_serially(queries, sorted, 0, sorted.size(), out);
  }
  for_ranges(queries.size(), tuning.task_items, [&](std::size_t begin, std::size_t end) {
    const std::size_t low = bisect(sorted.data(), 0, sorted.size(), queries[begin]);
    const std::size_t high = bisect(sorted.data(), low, sorted.size() - low, queries[end - 1]);
    rank_serially(queries.subspan(begin, end - begin), sorted, low, high, out + begin);
  });
}

}  // namespace ist::parallel
