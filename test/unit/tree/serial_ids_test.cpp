// Sets of serial ids, whose stretches of any density take each encoding in turn.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <roaring/roaring.hh>

#include "aggregate/accumulator.h"
#include "batch/batch.h"
#include "set/algebra.h"
#include "set/inspect.h"
#include "set/members.h"
#include "support.h"
#include "tree/builder.h"
#include "tree/flatten.h"
#include "tree/ideal.h"
#include "tree/search.h"
#include "tree/shrink.h"

namespace ist::testing {
namespace {

constexpr SetOp kOps[] = {SetOp::kUnion, SetOp::kIntersect, SetOp::kExcept, SetOp::kXor};

// Each of the ids after `first` is taken with that chance, and then `run` - 1 more in a row.
Keys ids_at(double density, Key first, Key ids, Random& random, Key run = 1) {
  Keys keys;
  std::geometric_distribution<Key> gap(density);
  for (Key id = gap(random); id + run <= ids; id += run + gap(random)) {
    for (Key i = 0; i < run; ++i) keys.push_back(first + id + i);
  }
  return keys;
}

// Up to six stretches of 2^7 to 2^21 ids, with densities from 2^-14 to nearly 1.
Keys stretches(Key first, Random& random) {
  Keys keys;
  for (std::uint64_t left = 1 + random() % 6; left > 0; --left) {
    const double share = std::exp2(-0.01 - static_cast<double>(random() % 140) / 10);
    const double density = random() % 5 == 0 ? 1 - share / 2 : share;
    const Key run = random() % 5 == 0 ? 1 + static_cast<Key>(random() % 6) : 1;
    const Key most =
        std::min<Key>(1 << 21, static_cast<Key>(std::max(6000 / density, 40000.0)) / run);
    const Key ids = 128 + static_cast<Key>(random() % most);
    const Keys stretch = ids_at(density, first, ids, random, run);
    keys.insert(keys.end(), stretch.begin(), stretch.end());
    first += ids;
  }
  return keys;
}

// In the leaves that 1.0 wrote.
Set in_format_1(const Set& set) {
  const ResidentSet source = set.resident();
  LeafList leaves;
  flatten(source, leaves);
  return build_ideal(shrink(leaves.leaves())->leaves());
}

bool holds(const Set& set, const Keys& keys) {
  check(set);
  return members_of(set) == keys;
}

Roaring run_optimised(const Set& set) {
  Roaring bitmap;
  for (const Key key : members_of(set)) bitmap.add(static_cast<std::uint32_t>(key));
  bitmap.runOptimize();
  return bitmap;
}

double size_over(const Set& set, const Roaring& bitmap) {
  return static_cast<double>(stored_bytes(set).size()) /
         static_cast<double>(bitmap.getSizeInBytes());
}

double size_over_roaring(const Set& set) { return size_over(set, run_optimised(set)); }

void check_searches(const Set& set, const Keys& keys, Random& random) {
  for (int i = 0; i < 50 && !keys.empty(); ++i) {
    const std::size_t at = random() % keys.size();
    ASSERT_EQ(select(set, at), keys[at]);
    ASSERT_EQ(rank(set, keys[at]), at + 1);
    const Key near = advance(keys[at], random() % 3 * (random() % 40000));
    ASSERT_EQ(contains(set, near), std::ranges::binary_search(keys, near));
    ASSERT_EQ(rank(set, near), std::ranges::upper_bound(keys, near) - keys.begin());
  }
}

void check_operators(const Set& x, const Set& y, const Keys& a, const Keys& b) {
  const std::size_t common = expected(SetOp::kIntersect, a, b).size();
  ASSERT_EQ(intersection_size(x, y), common);
  ASSERT_EQ(includes(x, y), common == b.size());
  ASSERT_EQ(includes(y, x), common == a.size());
  for (const SetOp op : kOps) {
    ASSERT_TRUE(holds(combine(op, x, y), expected(op, a, b))) << static_cast<int>(op);
    ASSERT_TRUE(holds(combine(op, y, x), expected(op, b, a))) << static_cast<int>(op);
  }
}

void check_pair(std::uint64_t seed) {
  SCOPED_TRACE(seed);
  Random random(seed);
  constexpr Key kOrigins[] = {0, -100000, (Key{1} << 32) - 70000, kMinKey, kMaxKey - (1 << 24)};
  const Key origin = kOrigins[random() % std::size(kOrigins)];
  const Keys a = stretches(origin, random);
  Keys b = stretches(origin + static_cast<Key>(random() % 2 * (random() % 100000)), random);
  if (random() % 4 == 0) b = expected(kOps[random() % 4], a, b);
  const Set x = build_from_sorted(a);
  const Set y = random() % 3 == 0 ? in_format_1(build_from_sorted(b)) : build_from_sorted(b);
  check_searches(x, a, random);
  check_operators(x, y, a, b);

  Keys few;
  std::ranges::sample(b, std::back_inserter(few), 1 + random() % 200, random);
  const Keys more = expected(SetOp::kUnion, a, few);
  const Set changed = batched_insert(x, few);
  ASSERT_TRUE(holds(changed, more));
  ASSERT_TRUE(holds(batched_delete(changed, few), expected(SetOp::kExcept, more, few)));
  ASSERT_TRUE(holds(Set::borrow(stored_bytes(changed)), more));

  const SetOp op = random() % 2 == 0 ? SetOp::kUnion : SetOp::kXor;
  Accumulator all(op, x);
  for (const Set& set : {y, changed, y, y}) all.add(set);
  ASSERT_TRUE(holds(all.result(), expected(op, expected(op, a, more), b)));
}

// SEED=n of `make unit` gives other sets.
std::uint64_t first_seed() {
  const char* parameters = std::getenv("RC_PARAMS");
  return std::hash<std::string>()(parameters != nullptr ? parameters : "");
}

TEST(SerialIds, OperatorsAreRightInEitherFormat) {
  std::uint64_t seed = first_seed();
  for (const simd::Target target : simd::available()) {
    const Configured configured({target, 1, false});
    for (int i = 0; i < 150 && !HasFailure(); ++i) check_pair(seed++);
  }
}

TEST(SerialIds, OperatorsAreRightOnNearlyFullSets) {
  constexpr Key kIds = 70'000;
  Random random(first_seed());
  for (const simd::Target target : simd::available()) {
    const Configured configured({target, 1, false});
    for (const double density : {0.0002, 0.001, 0.006, 0.04, 0.3, 0.99}) {
      for (const Key hole : {1, 5, 64, 150}) {
        const Key origins[] = {kMinKey, -static_cast<Key>(random() % kIds), kMaxKey - kIds + 1};
        const Key origin = origins[random() % 3];
        Keys all;
        for (Key id = 0; id < kIds; ++id) all.push_back(origin + id);
        const double holes = 0.0005 * static_cast<double>(1 + random() % 30) / std::sqrt(hole);
        const Keys a = expected(SetOp::kExcept, all, ids_at(holes, origin, kIds, random, hole));
        const Keys b = ids_at(density, origin, kIds, random);
        SCOPED_TRACE(std::to_string(density) + " with holes of " + std::to_string(hole));
        check_operators(build_from_sorted(a), build_from_sorted(b), a, b);
      }
    }
  }
}

TEST(SerialIds, OperatorsAreRightInParallel) {
  const Configured configured({simd::best(), 3, false});
  tuning.task_bytes = 2048;
  tuning.task_items = 1024;
  for (std::uint64_t i = 0; i < 20 && !HasFailure(); ++i) check_pair(first_seed() - i);
}

TEST(SerialIds, StayRightAndSmallUnderSingleChanges) {
  Random random(1);
  for (const double density : {0.002, 0.055, 0.07}) {
    const Keys keys = ids_at(density, 0, 200000, random);
    Model model(keys.begin(), keys.end());
    Set set = build_from_sorted(keys);
    for (const bool inserts : {true, false}) {
      for (int i = 0; i < 1500; ++i) {
        const auto near = model.lower_bound(static_cast<Key>(random() % 150000));
        const Key key = *near + (random() % 8 == 0 ? !inserts : inserts);
        set = inserts ? batched_insert(set, {&key, 1}) : batched_delete(set, {&key, 1});
        model.erase(key);
        if (inserts) model.insert(key);
      }
      EXPECT_TRUE(holds(set, keys_of(model))) << density;
      EXPECT_LE(size_over_roaring(set), 1.03) << density;
    }
  }
}

TEST(SerialIds, TakeAtMostThreePercentMoreThanRoaring) {
  Random random(1);
  for (double density = 0.9; density > 0.00005; density /= 1.19) {
    const auto ids = static_cast<Key>(std::min(40000 / density, 2e9));
    for (const Key run : {1, 2, 3, 8}) {
      EXPECT_LE(size_over_roaring(build_from_sorted(ids_at(density, 1, ids, random, run))), 1.03)
          << density << " in runs of " << run;
    }
  }
  for (const double density : {0.0007, 0.01, 0.06}) {
    for (double members = 3; members < 20000; members *= 1.03) {
      const Keys keys = ids_at(density, 30000, static_cast<Key>(members / density), random);
      EXPECT_LE(size_over_roaring(build_from_sorted(keys)), 1.03) << members << " at " << density;
    }
  }
}

// A few are larger: small sets whose two encodings need a node, and bitmaps where Roaring's wider
// container has runs. Neither turns the bitmap that an operator gives into runs at once.
TEST(SerialIds, OfMixedDensitiesAreSeldomLargerThanRoaring) {
  Random random(1);
  std::vector<double> sizes;
  for (int i = 0; i < 600; ++i) {
    const Set a = build_from_sorted(stretches(0, random));
    const Set b = build_from_sorted(stretches(0, random));
    const Roaring x = run_optimised(a);
    const Roaring y = run_optimised(b);
    sizes.insert(sizes.end(), {size_over(a, x), size_over(combine(SetOp::kUnion, a, b), x | y),
                               size_over(combine(SetOp::kIntersect, a, b), x & y),
                               size_over(combine(SetOp::kExcept, a, b), x - y),
                               size_over(combine(SetOp::kXor, a, b), x ^ y)});
  }
  std::ranges::sort(sizes);
  EXPECT_LE(sizes[sizes.size() * 995 / 1000], 1.03);
}

TEST(SerialIds, BecomeArraysBetweenPackedLeavesAndBitmaps) {
  Random random(1);
  const auto shape_at = [&](double density) {
    return stats(build_from_sorted(ids_at(density, 0, static_cast<Key>(30000 / density), random)));
  };
  EXPECT_EQ(shape_at(0.0001).array_leaves, 0);
  for (const double density : {0.001, 0.01, 0.05}) {
    const Stats shape = shape_at(density);
    EXPECT_EQ(shape.array_leaves, shape.leaves) << density;
  }
  EXPECT_LE(shape_at(0.08).array_leaves, 1);
}

TEST(SerialIds, TakeTheSmallestEncodingsNearTheSizeLimit) {
  const Configured configured({simd::best(), 1, false});
  Random random(1);
  const Keys a = ids_at(0.01, 0, 5000000, random);
  const Keys b = ids_at(0.01, 0, 5000000, random);
  const Set x = build_from_sorted(a);
  const Set y = build_from_sorted(b);
  const std::size_t fast_bytes = combine(SetOp::kUnion, x, y).approximate_bytes();
  tuning.fast_set_bytes = fast_bytes * 3 / 4;
  const Set small = combine(SetOp::kUnion, x, y);
  EXPECT_TRUE(holds(small, expected(SetOp::kUnion, a, b)));
  EXPECT_EQ(stats(small).array_leaves, 0);
  EXPECT_LT(small.approximate_bytes(), fast_bytes * 2 / 3);
}

}  // namespace
}  // namespace ist::testing
