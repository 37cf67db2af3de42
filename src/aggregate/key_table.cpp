#include "aggregate/key_table.h"

#include <algorithm>
#include <utility>

#include "parallel/cancel.h"
#include "parallel/parallel_for.h"

namespace ist {
namespace {

constexpr std::size_t kFirstBuckets = 8;

}  // namespace

void KeyTable::grow(std::size_t keys) {
  const std::size_t buckets =
      std::max(kFirstBuckets, std::bit_ceil(parallel::range_count(keys, kMeanKeysPerBucket)));
  KeyTable larger;
  larger.buckets_.resize(buckets);
  larger.seed_ = reinterpret_cast<std::uintptr_t>(larger.buckets_.data());
  larger.shift_ = std::countl_zero(buckets) + 1;
  parallel::poll_cancel();
  for_each([&](Key key, std::uint64_t number) { larger.insert(key, number); });
  *this = std::move(larger);
}

// After one large use, clearing the table must not slow the small ones down.
void KeyTable::clear() {
  constexpr std::size_t kMostBucketsPerKey = 16;
  if (buckets_.size() > kFirstBuckets + kMostBucketsPerKey * size_) buckets_ = Vector<Bucket>();
  for (Bucket& bucket : buckets_) bucket.tags = 0;
  size_ = 0;
}

}  // namespace ist
