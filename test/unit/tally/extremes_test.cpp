// Tallies of pairs, and their extremes, against a std::map and on damaged bytes.
#include "tally/extremes.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>
#include <vector>

#include "format/format_support.h"
#include "hooks/failing_allocations.h"
#include "map/queries.h"
#include "support.h"

namespace ist::testing {
namespace {

using Pair = std::pair<Key, Value>;
using Weights = std::map<Pair, std::int64_t>;

constexpr Fold kFolds[] = {Fold::kLeast, Fold::kGreatest};

Weights weights_of(const PairTally& tally) {
  Weights weights;
  for (const auto& [id, value, weight] : tally) {
    EXPECT_TRUE(weights.empty() || weights.rbegin()->first < Pair(id, value));
    weights[{id, value}] = weight;
  }
  return weights;
}

struct Stored {
  Weights sums;
  std::vector<PairTally> parts;
  std::vector<PairEntry> loose;
  std::size_t reads = 0;

  void add(std::span<const PairEntry> changes, std::size_t part_size) {
    for (const auto& [id, value, weight] : changes) {
      if ((sums[{id, value}] += weight) == 0) sums.erase({id, value});
    }
    if (part_size == 0) loose.insert(loose.end(), changes.begin(), changes.end());
    const PairTally tally = tally_of_pairs(changes);
    for (std::size_t at = 0; part_size > 0 && at < tally.size(); at += part_size)
      parts.emplace_back(&tally[at], &tally[at] + std::min(part_size, tally.size() - at));
  }

  void expect_extremes(Fold fold, const Keys& lookups = {}) {
    std::vector<Vector<Byte>> encoded;
    for (const PairTally& part : parts) encoded.push_back(encode_extremes(fold, part));
    const std::vector<Bytes> extremes(encoded.begin(), encoded.end());
    Vector<Byte> pairs;
    const auto read_pairs = [&](std::size_t term) {
      ++reads;
      return Bytes(pairs = encode_pairs(parts[term]));
    };
    reads = 0;
    const Map map = extremes_of(fold, {extremes, read_pairs, loose}, lookups);
    std::map<Key, Value> expected;
    for (const auto& [pair, weight] : sums) {
      if (!lookups.empty() && !std::ranges::binary_search(lookups, pair.first)) continue;
      if (fold == Fold::kGreatest) expected.erase(pair.first);
      expected.insert(pair);
    }
    check(map);
    ASSERT_EQ(map.cardinality(), expected.size());
    for (const auto& [id, value] : expected) ASSERT_EQ(find(map, id), value) << id;
  }
};

// Rows come and go as in a table, and each part has some of the changes.
Stored random_history(std::uint64_t seed) {
  std::mt19937_64 random(seed);
  Keys ids = SetGenerator(seed, 2 << seed % 11).keys();
  Keys values = SetGenerator(seed + 1, 2 << seed % 13).keys();
  ids.push_back(seed % 2 == 0 ? kMinKey : kMaxKey);
  values.push_back(seed % 3 == 0 ? kMinKey : kMaxKey);
  Stored stored;
  std::vector<PairEntry> rows;
  for (std::uint64_t part = 0; part <= seed % 17; ++part) {
    std::vector<PairEntry> changes;
    const std::uint64_t deletes_in_four = random() % 4;
    for (std::uint64_t left = random() % (2 << random() % 12); left > 0; --left) {
      if (rows.empty() || random() % 4 >= deletes_in_four) {
        rows.push_back({ids[random() % ids.size()], values[random() % values.size()], 1});
        changes.push_back(rows.back());
      } else {
        std::swap(rows[random() % rows.size()], rows.back());
        changes.push_back({rows.back().id, rows.back().value, -1});
        rows.pop_back();
      }
    }
    const std::size_t sizes[] = {0, 20 + random() % 200, kMostEncodedEntries};
    stored.add(changes, sizes[random() % 3]);
  }
  std::ranges::shuffle(stored.parts, random);
  return stored;
}

TEST(Extremes, PairsAddUpInAnyOrder) {
  for (std::uint64_t seed = 0; seed < 150; ++seed) {
    const Stored stored = random_history(seed);
    std::vector<Vector<Byte>> encoded;
    for (const PairTally& part : stored.parts) encoded.push_back(encode_pairs(part));
    const std::vector<Bytes> terms(encoded.begin(), encoded.end());
    const PairTally sum = add_pair_tallies(sum_of_pairs(terms), tally_of_pairs(stored.loose));
    ASSERT_TRUE(weights_of(sum) == stored.sums) << seed;
  }
}

TEST(Extremes, AreThoseOfTheRowsThatAreLeft) {
  for (std::uint64_t seed = 0; seed < 150; ++seed) {
    SCOPED_TRACE(seed);
    Stored stored = random_history(seed);
    Keys lookups = {kMinKey, 0, kMaxKey};
    for (const PairTally& part : stored.parts) lookups.push_back(part.back().id);
    std::ranges::sort(lookups);
    lookups.erase(std::unique(lookups.begin(), lookups.end()), lookups.end());
    for (const Fold fold : kFolds) {
      stored.expect_extremes(fold);
      stored.expect_extremes(fold, lookups);
    }
  }
}

// Two far pairs leave the others no bit of their own in the first sort.
TEST(Extremes, SortsPairsThatCrowdTogether) {
  std::vector<PairEntry> entries = {{kMinKey, kMaxKey, 1}, {kMaxKey, kMinKey, 1}};
  for (Key i = 0; i < 5000; ++i) entries.push_back({i * 7 % 3, i * 7919 % 1000, 1});
  Stored stored;
  stored.add(entries, kMostEncodedEntries);
  EXPECT_TRUE(weights_of(stored.parts.at(0)) == stored.sums);
}

TEST(Extremes, ReadsOnlyThePairsThatADeleteBringsForward) {
  std::vector<PairEntry> entries;
  for (Value value = 0; value < 10'000; ++value) entries.push_back({7, value, 1});
  Stored stored;
  stored.add(entries, 100);
  const auto expect_reads = [&](std::size_t reads) {
    for (const Fold fold : kFolds) {
      stored.expect_extremes(fold);
      EXPECT_EQ(stored.reads, reads);
    }
  };
  stored.add(PairTally{{7, 5000, -1}}, 100);
  expect_reads(0);
  stored.add(PairTally{{7, 0, -1}, {7, 9999, -1}}, 0);
  expect_reads(2);
}

TEST(Extremes, AnyAllocationMayFailAndEachTermPolls) {
  const Configured configured({simd::best(), 1, true});
  std::vector<PairEntry> entries;
  for (Key i = 0; i < 400; ++i) entries.push_back({i % 50, i, 1});
  Stored stored;
  stored.add(entries, 20);
  stored.add(PairTally{{3, 3, -1}, {40, 40, -1}}, 20);
  const std::size_t in_use = memory::bytes_outside_malloc();
  std::size_t nth = 1;
  for (;; nth += 1 + nth / 50) {
    memory::fail_allocation(nth);
    try {
      stored.expect_extremes(Fold::kLeast);
    } catch (const std::bad_alloc&) {
      EXPECT_EQ(memory::bytes_outside_malloc(), in_use) << nth;
    }
    if (memory::fail_allocation(0)) break;
  }
  EXPECT_GT(nth, 100U);

  const Vector<Byte> pairs = encode_pairs(stored.parts.front());
  const Vector<Byte> extremes = encode_extremes(Fold::kLeast, stored.parts.front());
  fuzz::expect_cancelled(10, [&] { sum_of_pairs(std::vector<Bytes>(20, pairs)); });
  fuzz::expect_cancelled(10, [&] {
    const auto read_pairs = [&](std::size_t) { return Bytes(pairs); };
    extremes_of(Fold::kLeast, {std::vector<Bytes>(20, extremes), read_pairs, {}});
  });
}

TEST(Extremes, DamageGivesAnErrorOrAnotherMap) {
  PairTally tally;
  for (Key i = 0; i < 300; ++i) tally.push_back({i / 3 * 1000, i * i, i % 5 == 0 ? 2 : 1});
  tally.push_back({kMaxKey, 1, -1});
  const PairTally loose = {{0, 0, -2}, {1000, 9, -1}, {kMaxKey, 1, 1}};
  Vector<Byte> pairs = encode_pairs(tally);
  Vector<Byte> extremes = encode_extremes(Fold::kLeast, tally);
  const auto is_refused = [&] {
    const Bytes terms[] = {extremes};
    const Bytes lists[] = {pairs};
    try {
      extremes_of(Fold::kLeast, {terms, [&](std::size_t) { return lists[0]; }, loose});
      sum_of_pairs(lists);
      return false;
    } catch (const Error& error) {
      EXPECT_EQ(error.kind(), ErrorKind::kDamaged);
      return true;
    }
  };
  ASSERT_FALSE(is_refused());
  for (Vector<Byte>* bytes : {&pairs, &extremes}) {
    const Vector<Byte> good = *bytes;
    for (std::size_t at = 0; at < good.size(); ++at) {
      *bytes = {good.data(), good.data() + at};
      EXPECT_TRUE(is_refused()) << "cut at " << at;
      *bytes = good;
      (*bytes)[at] ^= 0x55;
      EXPECT_TRUE(is_refused() || at > 0) << "changed at " << at;
    }
    *bytes = good;
  }
}

}  // namespace
}  // namespace ist::testing
