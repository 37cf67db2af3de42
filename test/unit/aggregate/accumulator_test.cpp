// Long streams of keys, which the property tests' sets are too small for.
#include <gtest/gtest.h>

#include <algorithm>

#include "aggregate/accumulator.h"
#include "set/inspect.h"
#include "support.h"
#include "tree/builder.h"

namespace ist::testing {
namespace {

TEST(Accumulator, TakesAscendingStretchesInAnyOrder) {
  Random random(1);
  for (int round = 0; round < 30; ++round) {
    Accumulator accumulator(SetOp::kUnion, build_from_run({50, 500}));
    Keys all = members_of(accumulator.result());
    for (int stretch = 0; stretch < 4; ++stretch) {
      Key key = static_cast<Key>(random() % 40000) - 20000;
      const std::uint64_t widest_gap = 1 + random() % 40;
      // Some stretches end with a full buffer, and the next then starts with the same key.
      const std::size_t count = random() % 2 == 0 ? 1024 * (random() % 4) : random() % 6000;
      if (random() % 3 == 0) key = all.back();
      for (std::size_t i = 0; i < count; ++i, key += static_cast<Key>(1 + random() % widest_gap)) {
        accumulator.add(all.emplace_back(key));
      }
      if (random() % 4 == 0) check(accumulator.result());
    }
    std::ranges::sort(all);
    all.erase(std::unique(all.begin(), all.end()), all.end());
    check(accumulator.result());
    ASSERT_EQ(members_of(accumulator.result()), all);
  }
}

TEST(Accumulator, HoldsAscendingKeysInLittleMoreThanTheirSet) {
  Accumulator accumulator(SetOp::kUnion, Set());
  for (Key i = 0; i < 500000; ++i) accumulator.add(i * 1001);
  const std::size_t waiting = accumulator.memory_bytes();
  const std::size_t stored = accumulator.result().approximate_bytes();
  EXPECT_GT(waiting, stored);
  EXPECT_LT(waiting, 2 * stored);
}

constexpr std::uint64_t kMix = 0xD6E8FEB86659FD93;

TEST(Accumulator, TakesSparseKeysBeforeAndAfterAResult) {
  Random random(2);
  Accumulator accumulator(SetOp::kUnion, Set());
  Keys all;
  for (const std::size_t count : {150'000, 10, 70'000}) {
    for (std::size_t i = 0; i < count; ++i) {
      accumulator.add(all.emplace_back(static_cast<Key>(random() % 400'000 * kMix)));
    }
    std::ranges::sort(all);
    all.erase(std::unique(all.begin(), all.end()), all.end());
    EXPECT_EQ(accumulator.result().cardinality(), all.size());
    check(accumulator.result());
    ASSERT_EQ(members_of(accumulator.result()), all);
  }
}

// Sparse keys wait unsorted, but not if they repeat, or if a tree would hold them in a few bits.
TEST(Accumulator, NeedsMemoryByItsResultAndNotByItsInput) {
  struct Stream {
    std::uint64_t distinct;
    std::uint64_t step;
  };
  for (const auto [distinct, step] : {Stream{1'000'000, kMix},
                                      {20'000, kMix},
                                      {4'000'000, 1},
                                      {4'000'000, std::uint64_t{1} << 40}}) {
    Random random(3);
    Accumulator accumulator(SetOp::kUnion, Set());
    std::size_t peak = 0;
    for (int i = 0; i < 3'000'000; ++i) {
      accumulator.add(static_cast<Key>(random() % distinct * step));
      peak = std::max(peak, accumulator.memory_bytes());
    }
    const std::size_t stored = accumulator.result().approximate_bytes();
    EXPECT_LT(peak, 20 * stored) << distinct << " keys, " << step << " apart";
  }
}

}  // namespace
}  // namespace ist::testing
