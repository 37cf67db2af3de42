// Tallies against a std::map, and on damaged bytes.
#include "tally/tally.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>

#include "map/queries.h"
#include "support.h"

namespace ist::testing {
namespace {

using Weights = std::map<Key, __int128>;

Weights weights_of(const Tally& tally) {
  Weights weights;
  for (const TallyEntry& entry : tally) weights[entry.id] = entry.weight;
  return weights;
}

void expect_entries(const Map& map, const Weights& expected) {
  check(map);
  ASSERT_EQ(map.cardinality(), expected.size());
  for (const auto& [id, weight] : expected) ASSERT_EQ(find(map, id), static_cast<Value>(weight));
}

constexpr TallyForm kForms[] = {TallyForm::kList, TallyForm::kSet, TallyForm::kMap};

// Rows come and go as in a table, and each part has some of the changes.
struct History {
  // One tally, in terms of every form.
  struct Stored {
    Weights sums;
    std::vector<Vector<Byte>> encoded;
    std::vector<Bytes> parts;
    std::vector<TallyEntry> loose;

    Terms terms() const { return {parts, loose}; }
  };
  Stored counts;
  Stored values;

  // A row's value lies from -most_value to most_value.
  History(std::uint64_t seed, std::int64_t most_value) : random_(seed) {
    const Keys ids = SetGenerator(seed, 2500).keys();
    std::uniform_int_distribution<std::int64_t> value(-most_value, most_value);
    std::vector<TallyEntry> rows;
    for (std::uint64_t part = 0; part <= seed % 20 && !ids.empty(); ++part) {
      std::vector<TallyEntry> counted;
      std::vector<TallyEntry> summed;
      const bool only_inserts = random_() % 2 == 0;
      for (std::uint64_t left = random_() % (2 << random_() % 13); left > 0; --left) {
        const bool inserts = only_inserts || rows.empty() || random_() % 3 > 0;
        if (inserts) {
          rows.push_back({ids[random_() % ids.size()], value(random_)});
        } else {
          std::swap(rows[random_() % rows.size()], rows.back());
        }
        counted.push_back({rows.back().id, inserts ? 1 : -1});
        summed.push_back({rows.back().id, rows.back().weight * counted.back().weight});
        if (!inserts) rows.pop_back();
      }
      store(counted, counts, seed % 2 == 0);
      store(summed, values, seed % 2 == 0);
    }
    for (Stored* stored : {&counts, &values}) {
      stored->parts.assign(stored->encoded.begin(), stored->encoded.end());
      std::ranges::shuffle(stored->parts, random_);
    }
  }

 private:
  void store(std::span<const TallyEntry> changes, Stored& out, bool is_cut) {
    const bool stays_loose = random_() % 5 == 0;
    TallyBuilder builder;
    for (const auto& [id, weight] : changes) {
      stays_loose ? out.loose.push_back({id, weight}) : builder.add(id, weight);
      if ((out.sums[id] += weight) == 0) out.sums.erase(id);
    }
    const Tally tally = builder.finish();
    const TallyForm form = kForms[random_() % 3];
    // A fold cuts a large tally into ranges of ids.
    const std::size_t most = is_cut ? 60 + random_() % 300 : kMostEncodedEntries;
    for (std::size_t at = 0; at < tally.size(); at += most)
      out.encoded.push_back(encode_tally({&tally[at], std::min(most, tally.size() - at)}, form));
  }

  std::mt19937_64 random_;
};

TEST(Tally, TermsAddUpInAnyOrderAndForm) {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    SCOPED_TRACE(seed);
    const History history(seed, seed % 3 == 0 ? kMaxKey : 2);
    for (const History::Stored* stored : {&history.counts, &history.values}) {
      ASSERT_TRUE(weights_of(sum_of(stored->terms())) == stored->sums);
    }
    Keys ids;
    for (const auto& entry : history.counts.sums) ids.push_back(entry.first);
    ASSERT_EQ(members_of(ids_of(history.counts.terms())), ids);
    expect_entries(counts_of(history.counts.terms()), history.counts.sums);
  }
}

TEST(Tally, AMapHasTheIdsWithRowsEvenIfTheirSumIsZero) {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    SCOPED_TRACE(seed);
    History history(seed, seed % 3 == 0 ? kMaxKey >> 20 : 2);
    const Terms counts = history.counts.terms();
    const Terms values = history.values.terms();
    Weights all;
    Weights some;
    Keys lookups;
    for (const auto& [id, count] : history.counts.sums) {
      all[id] = history.values.sums[id];
      if (all.size() % 97 != 1) continue;
      some[id] = all[id];
      lookups.push_back(id);
      if (id < kMaxKey && !history.counts.sums.contains(id + 1)) lookups.push_back(id + 1);
    }
    expect_entries(sums_of(counts, values), all);
    expect_entries(sums_at(counts, values, lookups), some);
  }
}

TEST(Tally, OnlyTheLastSumMustFitInAValue) {
  const Vector<Byte> large = encode_tally(Tally{{1, kMaxKey}, {2, 5}}, TallyForm::kMap);
  const Vector<Byte> less = encode_tally(Tally{{1, -kMaxKey}, {3, 7}}, TallyForm::kMap);
  const Tally rows = {{1, 3}, {2, 2}, {3, 1}};
  const Bytes parts[] = {large, large, less};
  expect_entries(sums_of({{}, rows}, {parts}), {{1, kMaxKey}, {2, 10}, {3, 7}});
  try {
    sums_of({{}, rows}, {{parts, 2}});
    ADD_FAILURE() << "no error";
  } catch (const Error& error) {
    EXPECT_EQ(error.kind(), ErrorKind::kOutOfRange);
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
      encoded.push_back(encode_tally(tally, TallyForm::kSet));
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
      encoded.push_back(encode_tally(builder.finish(), TallyForm::kSet));
      const std::vector<Bytes> parts(encoded.begin(), encoded.end());
      Keys ids;
      for (const auto& entry : sums) ids.push_back(entry.first);
      ASSERT_EQ(members_of(ids_of({parts})), ids) << "gap " << gap << ", rows " << rows;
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
  const Vector<Byte> stored = encode_tally(evens, TallyForm::kSet);
  const Vector<Byte> absent = encode_tally(Tally{{5, -1}, {1000, -1}}, TallyForm::kSet);
  const Bytes parts[] = {absent, stored};
  EXPECT_EQ(members_of(ids_of({parts})), ids);
  EXPECT_TRUE(ids_of({{parts, 1}}).empty());
}

TEST(Tally, KeepsWeightsOfEveryWidth) {
  for (int bits = 1; bits < 127; ++bits) {
    const Weight power = Weight{1} << bits;
    for (const Weight weight : {power, power - 1, -power, -power - 1}) {
      for (const TallyForm form : kForms) {
        const Tally tally = {{kMinKey, weight}, {0, 1}, {kMaxKey, 2}};
        const Vector<Byte> bytes = encode_tally(tally, form);
        const Bytes parts[] = {bytes};
        ASSERT_TRUE(weights_of(sum_of({parts})) == weights_of(tally)) << bits << " bits";
        ASSERT_TRUE(weight_in({parts}, kMinKey) == weight) << bits << " bits";
      }
    }
  }
}

// The store of a maintained view holds such bytes, so every later version must read them.
TEST(Tally, ReadsTheBytesOfVersion1) {
  const Byte list[] = {1, 0x82, 3, 5, 3, 5 | 7 << 3, 1, 0, 0xFF, 0xFF, 0x2C, 1};
  const Bytes lists[] = {list};
  EXPECT_TRUE(weights_of(sum_of({lists})) == (Weights{{-3, 1}, {2, -1}, {9, 300}}));

  const Byte sets[] = {1, 1, 6, 2, 3, 2, 99, 100, 1, 4, 2, 1, 14, 0, 3};
  const Bytes parts[] = {sets};
  Weights expected;
  for (Key id = 1; id <= 100; ++id) expected[id] = id == 7 ? 3 : 1;
  EXPECT_TRUE(weights_of(sum_of({parts})) == expected);
}

TEST(Tally, DamageToARangeOfIdsGivesAnErrorOrAnotherSet) {
  Tally ranges[2];
  Tally changes;
  for (Key i = 0; i < 5000; ++i) {
    ranges[i / 2500].push_back({i * 40 + i % 7, i % 3 == 0 ? 2 : 1});
    if (i % 9 < 2) changes.push_back({i * 40 + i % 7, i % 27 == 0 ? -2 : -1});
    if (i % 9 == 2) changes.push_back({i * 40 + 20, 1});
  }
  const Vector<Byte> first = encode_tally(ranges[0], TallyForm::kSet);
  const Vector<Byte> pending = encode_tally(changes, TallyForm::kSet);
  Vector<Byte> second = encode_tally(ranges[1], TallyForm::kSet);
  std::size_t refused = 0;
  for (std::size_t at = 0; at < second.size(); at += at < 300 ? 1 : 7) {
    second[at] ^= 0x55;
    const Bytes parts[] = {first, second, pending};
    try {
      ids_of({parts}).cardinality();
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
  for (Key id = 0; id < 300; ++id) tally.push_back({id * id, id % 5 == 0 ? 2 : 1});
  for (const TallyForm form : kForms) {
    const Vector<Byte> good = encode_tally(tally, form);
    const auto is_refused = [&](const Vector<Byte>& bytes) {
      const Bytes parts[] = {good, bytes};
      try {
        ids_of({parts});
        sums_of({parts}, {parts});
        weight_in({parts}, 100);
        sum_of({parts});
        return false;
      } catch (const Error& error) {
        EXPECT_TRUE(error.kind() == ErrorKind::kDamaged || error.kind() == ErrorKind::kOutOfRange);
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
}

// The ids are sorted in one way or another, by how far apart they are.
TEST(Tally, SumsWeightsOfIdsOfAnySpread) {
  Random random(7);
  for (const unsigned bits : {1, 20, 52, 53, 54, 55, 63, 64}) {
    for (const Key least : {kMinKey, Key{-5}}) {
      TallyBuilder builder;
      Weights sums;
      for (int i = 0; i < 900; ++i) {
        const Key id = advance(least, Random(i % 400)() >> (64 - bits));
        const Weight weight = 2 + random() % 9;
        builder.add(id, weight);
        sums[id] += weight;
      }
      const Tally tally = builder.finish();
      EXPECT_TRUE(std::ranges::is_sorted(tally, {}, &TallyEntry::id)) << bits;
      EXPECT_TRUE(weights_of(tally) == sums) << bits;
    }
  }
}

}  // namespace
}  // namespace ist::testing
