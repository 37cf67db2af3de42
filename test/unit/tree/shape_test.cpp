// That the tree is the paper's: its shape, its counters and rebuilds, and what its operations
// touch.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "batch/batch.h"
#include "set/algebra.h"
#include "set/inspect.h"
#include "support.h"
#include "tree/builder.h"
#include "tree/linked_node.h"
#include "tree/search.h"

namespace ist::testing {
namespace {

Keys random_keys(std::size_t count, unsigned bits, std::uint64_t seed = 1) {
  Random random(seed);
  Keys keys(count);
  for (Key& key : keys) key = static_cast<Key>(random() >> (64 - bits));
  std::ranges::sort(keys);
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  return keys;
}

Keys multiples(Key step, Key count, Key start = 0) {
  Keys keys;
  for (Key i = 0; i < count; ++i) keys.push_back(start + i * step);
  return keys;
}

Set with(const Set& set, Key key) { return batched_insert(set, {&key, 1}); }
Counters root_counters(const Set& set) { return counters_of(open(set.root()).node); }

TEST(TreeShape, AnIdealNodeHasAboutTheSquareRootOfItsLeaves) {
  const Stats ideal = stats(build_from_sorted(random_keys(1000000, 35)));
  EXPECT_NEAR(static_cast<double>(ideal.root_fanout), std::sqrt(ideal.leaves), 1);
  EXPECT_EQ(ideal.height, 4);
  EXPECT_EQ(ideal.linked_nodes, 0);
}

TEST(TreeShape, TheRootIsRebuiltAtAQuarterOfItsSize) {
  Set set = build_from_sorted(multiples(1000, 40000));
  const Keys fresh = multiples(4000, 10000, 1);
  set = batched_insert(set, std::span(fresh).first(9999));
  EXPECT_EQ(root_counters(set).changes, 9999);
  EXPECT_EQ(root_counters(set).built_entries, 40000);
  set = with(set, fresh.back());
  EXPECT_EQ(root_counters(set).changes, 0);
  EXPECT_EQ(root_counters(set).built_entries, 50000);
  EXPECT_EQ(stats(set).linked_nodes, 0);
}

TEST(TreeShape, ASubtreeIsRebuiltWithoutItsRoot) {
  Set set = build_from_sorted(multiples(5000, 800000));
  const std::uint64_t size = open(set.root()).node.open_child(0).summary().entries;
  const Keys fresh = multiples(5000, static_cast<Key>(size + 3) / 4, 1);
  set = batched_insert(set, std::span(fresh).first(fresh.size() - 1));
  EXPECT_EQ(counters_of(open(set.root()).node.open_child(0).node).changes, fresh.size() - 1);
  set = with(set, fresh.back());
  EXPECT_EQ(counters_of(open(set.root()).node.open_child(0).node).changes, 0);
  EXPECT_EQ(root_counters(set).changes, fresh.size());
}

TEST(TreeShape, ALongRunCountsAsOneEntry) {
  const Set set = combine(SetOp::kUnion, build_from_sorted(multiples(1000, 4000)),
                          build_from_run({Key{1} << 40, Key{1} << 50}));
  EXPECT_EQ(stats(set).entries, 4001);
}

TEST(TreeShape, ADeletedRepresentativeStaysMarkedUntilARebuild) {
  const Set set = build_from_sorted(multiples(1000, 10000));
  const Key rep = open(set.root()).node.rep(3);
  const Set without = batched_delete(set, {&rep, 1});
  EXPECT_FALSE(contains(without, rep));
  EXPECT_EQ(open(without.root()).node.rep(3), rep);
  EXPECT_EQ(stats(without).marked_representatives, 1);
  EXPECT_EQ(stats(with(without, rep)).marked_representatives, 0);
  EXPECT_EQ(stats(batched_insert(without, multiples(1000, 2500, 1))).marked_representatives, 0);
}

TEST(TreeShape, ASmallBatchCopiesOnlyItsPath) {
  const Set set = build_from_sorted(random_keys(1000000, 31));
  const Stats changed = stats(with(set, 1 << 30));
  EXPECT_EQ(changed.linked_nodes, changed.height - 1);
  EXPECT_LT(changed.memory_bytes - stats(set).memory_bytes, 8192);
}

TEST(TreeShape, KeysThatChangeNoArrayOrBitmapCopyNothing) {
  for (const unsigned bits : {20, 25}) {
    const Keys keys = random_keys(200000, bits);
    const Set set = build_from_sorted(keys);
    // In the middle of blocks, and so not the first or the last member of a leaf.
    Keys present;
    Keys absent;
    for (Key middle = 16384; middle < keys.back(); middle += Key{1} << (bits - 3)) {
      auto member = std::ranges::lower_bound(keys, middle);
      while (member[1] == member[0] + 1) ++member;
      present.push_back(*member);
      absent.push_back(*member + 1);
    }
    EXPECT_EQ(batched_insert(set, present).root().owner, set.root().owner);
    EXPECT_EQ(batched_delete(set, absent).root().owner, set.root().owner);

    present[3] = absent[3];
    const Set changed = batched_insert(set, present);
    check(changed);
    EXPECT_EQ(members_of(changed), expected(SetOp::kUnion, keys, present));
  }
}

TEST(TreeShape, LargeBatchesInParallelShareBlocksAndLetThemGo) {
  const Configured configured({simd::best(), 2, false});
  Keys keys = random_keys(500000, 63);
  Set set = build_from_sorted(keys);
  for (std::uint64_t seed = 2; seed < 8; ++seed) {
    const Keys batch = random_keys(10000, 63, seed);
    keys = expected(SetOp::kUnion, keys, batch);
    set = batched_insert(set, batch);
  }
  check(set);
  EXPECT_EQ(members_of(set), keys);
  EXPECT_EQ(root_counters(set).changes, 60000);
  EXPECT_LT(stats(set).memory_bytes, 3 * set.approximate_bytes());
}

TEST(TreeShape, AscendingInsertsKeepTheTreeLowAndSmall) {
  for (const std::uint64_t widest_gap : {1, 3, 1000}) {
    Random random(1);
    Set set;
    for (Key i = 0, key = 0; i < 100000; ++i)
      set = with(set, key += 1 + static_cast<Key>(random() % widest_gap));
    check(set);
    const std::size_t fresh = stored_bytes(build_from_sorted(members_of(set))).size();
    EXPECT_LE(stats(set).height, 8);
    EXPECT_LE(stored_bytes(set).size(), fresh + fresh / 10);
    EXPECT_LE(stats(set).memory_bytes, 3 * fresh + 100);
  }
}

TEST(TreeShape, SearchesAreRightOnKeysFarFromSmooth) {
  const Configured configured({simd::best(), 1, true});
  Model model{kMinKey, kMinKey + 2, kMaxKey - 2, kMaxKey};
  for (int bit = 4; bit < 63; ++bit) {
    for (Key i = 0; i < 16; i += 3) model.insert({(Key{1} << bit) + i, -(Key{1} << bit) - i});
  }
  const Set set = build_from_sorted(keys_of(model));
  check(set);
  for (const Key key : model) {
    EXPECT_TRUE(contains(set, key));
    EXPECT_EQ(contains(set, advance(key, 1)), model.contains(advance(key, 1)));
  }
}

TEST(TreeShape, SmallQuestionsReadOnlyTheirSlices) {
  const Keys keys = random_keys(1000000, 63);
  const auto source = CountingSource::of(build_from_sorted(keys));
  const Set set = source->set();
  const Set two = build_from_sorted(Keys{keys[1234], keys[900000]});
  EXPECT_TRUE(contains(set, keys[777]));
  EXPECT_EQ(select(set, 500000), keys[500000]);
  EXPECT_EQ(combine(SetOp::kIntersect, set, two).cardinality(), 2);
  EXPECT_TRUE(includes(set, two));
  EXPECT_TRUE(overlaps(two, set));
  EXPECT_EQ(slice(set, 300000, 100).cardinality(), 100);
  EXPECT_LT(source->bytes_read(), set.approximate_bytes() / 50);
}

TEST(TreeShape, ALargeRangeSharesItsSource) {
  const Keys keys = random_keys(1000000, 31);
  const Set set = build_from_sorted(keys);
  const Set half = within(set, {keys[200000], keys[699999]});
  check(half);
  EXPECT_EQ(members_of(half), Keys(keys.begin() + 200000, keys.begin() + 700000));
  EXPECT_LT(stats(half).memory_bytes - stats(set).memory_bytes, 16384);
}

TEST(TreeShape, ADeferredResultIsStoredAsItsTreeWouldBe) {
  const Keys a = random_keys(100000, 31);
  const Keys b = random_keys(50000, 30, 2);
  const std::vector<Byte> eager =
      stored_bytes(combine(SetOp::kXor, build_from_sorted(a), build_from_sorted(b)));
  const Set result = combine_for_storing(
      SetOp::kXor, Set::borrow(stored_bytes(build_from_sorted(a))), build_from_sorted(b));
  ASSERT_NE(result.deferred(), nullptr);
  EXPECT_EQ(result.cardinality(), expected(SetOp::kXor, a, b).size());
  EXPECT_EQ(stored_bytes(result), eager);
  EXPECT_EQ(members_of(result), expected(SetOp::kXor, a, b));
  EXPECT_EQ(stored_bytes(result), eager);
}

TEST(TreeShape, EachKindOfKeysGetsItsEncoding) {
  const auto bits_per_member = [](const Set& set) {
    return 8 * static_cast<double>(set.approximate_bytes()) /
           static_cast<double>(set.cardinality());
  };
  const Set dense = build_from_sorted(random_keys(700000, 20));
  EXPECT_EQ(stats(dense).bitmap_leaves, stats(dense).leaves);
  const Set sparse = build_from_sorted(random_keys(312500, 31));
  EXPECT_EQ(stats(sparse).packed_leaves, stats(sparse).leaves);
  EXPECT_LE(bits_per_member(sparse), 17);
  EXPECT_LE(stored_bytes(build_from_sorted(multiples(1, 1000000))).size(), 16);
  EXPECT_LE(bits_per_member(build_from_sorted(multiples(Key{3} << 40, 100000))), 4);

  Keys outliers = multiples(11, 100000);
  for (std::size_t i = 0; i < outliers.size(); ++i) outliers[i] += static_cast<Key>(i / 100) << 40;
  EXPECT_LE(bits_per_member(build_from_sorted(outliers)), 7);  // 41 without exceptions
}

}  // namespace
}  // namespace ist::testing
