#include "aggregate/count_table.h"

#include <algorithm>
#include <utility>

#include "parallel/cancel.h"
#include "parallel/parallel_for.h"

namespace ist {

void CountTable::reserve(std::size_t keys) {
  constexpr std::size_t kFirstBuckets = 8;
  if (!buckets_.empty() && keys <= capacity()) return;
  const std::size_t buckets =
      std::max(kFirstBuckets, std::bit_ceil(parallel::range_count(keys, kMeanKeysPerBucket)));
  CountTable larger;
  larger.buckets_.resize(buckets);
  larger.shift_ = std::countl_zero(buckets) + 1;
  parallel::poll_cancel();
  for_each([&](Key key, std::uint64_t count) { larger.insert(key, count); });
  *this = std::move(larger);
}

}  // namespace ist
