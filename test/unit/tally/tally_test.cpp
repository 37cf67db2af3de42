// Tallies against a std::map, and on damaged bytes.
#include "tally/tally.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>

#include "support.h"

namespace ist::testing {
namespace {

using Weights = std::map<Key, __int128>;

Weights weights_of(const Tally& tally) {
  Weights weights;
  for (const TallyEntry& entry : tally) weights[entry.id] = entry.weight;
  return weights;
}

// Rows come and go as in a table, and each part has some of the changes.
struct History {
  Weights sums;
  std::vector<Vector<Byte>> encoded;

  History(std::uint64_t seed, std::int64_t most_weight) {
    std::mt19937_64 random(seed);
    const Keys ids = SetGenerator(seed, 2500).keys();
    std::vector<TallyEntry> rows;
    for (std::uint64_t part = 0; part <= seed % 20 && !ids.empty(); ++part) {
      TallyBuilder builder;
      for (std::uint64_t left = random() % (2 << random() % 13); left > 0; --left) {
        TallyEntry change = {ids[random() % ids.size()], 1 + random() % most_weight};
        if (rows.empty() || random() % 3 > 0) {
          rows.push_back(change);
        } else {
          std::swap(rows[random() % rows.size()], rows.back());
          change = {rows.back().id, -rows.back().weight};
          rows.pop_back();
        }
        builder.add(change.id, change.weight);
        if ((sums[change.id] += change.weight) == 0) sums.erase(change.id);
      }
      const Tally tally = builder.finish();
      // A fold cuts a large tally into ranges of ids.
      const std::size_t most = seed % 2 == 0 ? kMostEncodedEntries : 60 + random() % 300;
      for (std::size_t at = 0; at < tally.size(); at += most)
        encoded.push_back(encode_tally({&tally[at], std::min(most, tally.size() - at)}));
    }
    std::ranges::shuffle(encoded, random);
  }

  std::vector<Bytes> parts() const { return {encoded.begin(), encoded.end()}; }
};

TEST(Tally, PartsAddUpInAnyOrder) {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    const History history(seed, seed % 3 == 0 ? kMaxKey : 1);
    ASSERT_TRUE(weights_of(sum_of_tallies(history.parts())) == history.sums) << "seed " << seed;
    Keys ids;
    for (const auto& entry : history.sums) ids.push_back(entry.first);
    ASSERT_EQ(members_of(ids_of_tallies(history.parts())), ids) << "seed " << seed;
  }
}

// Large ranges of ids, some with two or three rows, and changes on top of them.
TEST(Tally, ChangesApplyToALargeGroup) {
  for (const Key gap : {Key{3}, Key{40}, Key{1} << 40}) {
    std::mt19937_64 random(gap);
    Weights sums;
    std::vector<Vector<Byte>> encoded;
    for (Key part = 0; part < 4; ++part) {
      Tally tally;
      for (Key i = part * 20'000; i < (part + 1) * 20'000; ++i)
        tally.push_back({i * gap + static_cast<Key>(random() % gap), 1 + random() % 7 / 3});
      sums.merge(weights_of(tally));
      encoded.push_back(encode_tally(tally));
    }
    for (const int rows : {30, 3000, 30'000}) {
      TallyBuilder builder;
      for (int i = 0; i < rows; ++i) {
        const auto id = static_cast<Key>(random() % (80'000 * gap));
        const auto old = sums.lower_bound(id);
        const bool deletes = old != sums.end() && random() % 2 == 0;
        builder.add(deletes ? old->first : id, deletes ? -1 : 1);
        if (!deletes) ++sums[id];
        if (deletes && --old->second == 0) sums.erase(old);
      }
      encoded.push_back(encode_tally(builder.finish()));
      const std::vector<Bytes> parts(encoded.begin(), encoded.end());
      Keys ids;
      for (const auto& entry : sums) ids.push_back(entry.first);
      ASSERT_EQ(members_of(ids_of_tallies(parts)), ids) << "gap " << gap << ", rows " << rows;
    }
  }
}

// A view gets such sums if a function that it calls is redefined.
TEST(Tally, TakingAnAbsentIdAwayDoesNotAddIt) {
  Tally evens;
  Keys ids;
  for (Key id = 0; id < 400; id += 2) {
    evens.push_back({id, 1});
    ids.push_back(id);
  }
  const Vector<Byte> stored = encode_tally(evens);
  const Vector<Byte> absent = encode_tally(Tally{{5, -1}, {1000, -1}});
  const Bytes parts[] = {absent, stored};
  EXPECT_EQ(members_of(ids_of_tallies(parts)), ids);
  EXPECT_TRUE(ids_of_tallies({parts, 1}).empty());
}

TEST(Tally, KeepsWeightsOfEveryWidth) {
  for (int bits = 1; bits < 127; ++bits) {
    const Weight power = Weight{1} << bits;
    for (const Weight weight : {power, power - 1, -power, -power - 1}) {
      const Tally tally = {{kMinKey, weight}, {0, 1}, {kMaxKey, -1}};
      const Vector<Byte> bytes = encode_tally(tally);
      const Bytes parts[] = {bytes};
      ASSERT_TRUE(weights_of(sum_of_tallies(parts)) == weights_of(tally)) << bits << " bits";
    }
  }
}

// The store of a maintained view holds such bytes, so every later version must read them.
TEST(Tally, ReadsTheBytesOfVersion1) {
  const Byte list[] = {1, 0x82, 3, 5, 3, 5 | 7 << 3, 1, 0, 0xFF, 0xFF, 0x2C, 1};
  const Bytes lists[] = {list};
  EXPECT_TRUE(weights_of(sum_of_tallies(lists)) == (Weights{{-3, 1}, {2, -1}, {9, 300}}));

  const Byte sets[] = {1, 1, 6, 2, 3, 2, 99, 100, 1, 4, 2, 1, 14, 0, 3};
  const Bytes parts[] = {sets};
  Weights expected;
  for (Key id = 1; id <= 100; ++id) expected[id] = id == 7 ? 3 : 1;
  EXPECT_TRUE(weights_of(sum_of_tallies(parts)) == expected);
}

TEST(Tally, DamageToARangeOfIdsGivesAnErrorOrAnotherSet) {
  Tally ranges[2];
  Tally changes;
  for (Key i = 0; i < 5000; ++i) {
    ranges[i / 2500].push_back({i * 40 + i % 7, i % 3 == 0 ? 2 : 1});
    if (i % 9 < 2) changes.push_back({i * 40 + i % 7, i % 27 == 0 ? -2 : -1});
    if (i % 9 == 2) changes.push_back({i * 40 + 20, 1});
  }
  const Vector<Byte> first = encode_tally(ranges[0]);
  const Vector<Byte> pending = encode_tally(changes);
  Vector<Byte> second = encode_tally(ranges[1]);
  std::size_t refused = 0;
  for (std::size_t at = 0; at < second.size(); at += at < 300 ? 1 : 7) {
    second[at] ^= 0x55;
    const Bytes parts[] = {first, second, pending};
    try {
      ids_of_tallies(parts).cardinality();
    } catch (const Error& error) {
      EXPECT_EQ(error.kind(), ErrorKind::kDamaged) << "changed at " << at;
      ++refused;
    }
    second[at] ^= 0x55;
  }
  EXPECT_GT(refused, 300U);
}

TEST(Tally, DamageGivesAnErrorOrAnotherTally) {
  Tally tally;
  for (Key id = 0; id < 300; ++id) tally.push_back({id * id, id % 5 == 0 ? -2 : 1});
  const Vector<Byte> good = encode_tally(tally);
  const auto is_refused = [&](const Vector<Byte>& bytes) {
    const Bytes parts[] = {good, bytes};
    try {
      sum_of_tallies(parts);
      ids_of_tallies(parts);
      return false;
    } catch (const Error& error) {
      EXPECT_EQ(error.kind(), ErrorKind::kDamaged);
      return true;
    }
  };
  for (std::size_t at = 0; at < good.size(); ++at) {
    EXPECT_TRUE(is_refused({good.data(), good.data() + at})) << "cut at " << at;
    Vector<Byte> changed = good;
    changed[at] ^= 0x55;
    EXPECT_TRUE(is_refused(changed) || at >= 2) << "changed at " << at;
  }
}

}  // namespace
}  // namespace ist::testing
