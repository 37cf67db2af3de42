#include "parallel/scan.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/memory.h"
#include "base/tuning.h"
#include "parallel/parallel_for.h"

namespace ist::parallel {
namespace {

std::uint64_t scan_from(std::uint64_t sum, std::span<std::uint64_t> values) {
  for (std::uint64_t& value : values) sum += std::exchange(value, sum);
  return sum;
}

}  // namespace

std::uint64_t scan(std::span<std::uint64_t> values) {
  const std::size_t grain = std::max<std::size_t>(tuning.task_items, 2);
  if (values.size() <= grain) return scan_from(0, values);

  const Buffer<std::uint64_t> sums(range_count(values.size(), grain));
  for_ranges(values.size(), grain, [&](std::size_t begin, std::size_t end) {
    sums[begin / grain] = std::reduce(values.data() + begin, values.data() + end);
  });
  const std::uint64_t total = scan(sums);
  for_ranges(values.size(), grain, [&](std::size_t begin, std::size_t end) {
    scan_from(sums[begin / grain], values.subspan(begin, end - begin));
  });
  return total;
}

}  // namespace ist::parallel
