// How many bytes a map takes, and how few of them an operation reads or walks.
#include <gtest/gtest.h>

#include <functional>

#include "aggregate/sum_accumulator.h"
#include "map/algebra.h"
#include "map/arithmetic/arithmetic.h"
#include "map/queries.h"
#include "map_support.h"
#include "tree/builder.h"

namespace ist::testing {
namespace {

using Entries = std::vector<MapEntry>;
using Draw = std::function<std::uint64_t(Random&)>;

constexpr std::size_t kKeys = 60000;

Entries draw_entries(const Draw& gap, const Draw& value, std::size_t count = kKeys) {
  Random random(3);
  Entries entries;
  for (Key key = kMinKey / 2; entries.size() < count; key = advance(key, gap(random)))
    entries.push_back({key, key, static_cast<Value>(value(random))});
  return entries;
}

Draw up_to(std::uint64_t limit) {
  return [=](Random& random) { return 1 + random() % limit; };
}

const Draw kGaps[] = {up_to(1),
                      up_to(2),
                      up_to(14),
                      up_to(100),
                      up_to(std::uint64_t{1} << 45),
                      [](Random& random) { return random() % 5 == 0 ? 2 + random() % 99 : 1; },
                      [](Random& random) { return random() % 3000 == 0 ? 1 << 30 : 1; }};

// Beyond the set of its keys.
double bits_per_value(const Map& map) {
  const Set keys = build_from_sorted(members_of(ist::keys_of(map)));
  return 8 *
         (static_cast<double>(stored_bytes(map.tree()).size()) -
          static_cast<double>(stored_bytes(keys).size())) /
         static_cast<double>(map.cardinality());
}

TEST(MapSize, AValueTakesTheBitsOfTheSpreadAndOneMore) {
  for (const Draw& gap : kGaps) {
    for (const unsigned bits : {0, 1, 2, 7, 20, 63}) {
      for (const std::uint64_t repeats : {1, 2, 10}) {
        SCOPED_TRACE(::testing::Message() << &gap - kGaps << ' ' << bits << ' ' << repeats);
        std::uint64_t last = 0;
        const Map map = map_from(draw_entries(gap, [&](Random& random) {
          if (random() % repeats == 0) last = random() & low_bits(bits);
          return static_cast<std::uint64_t>(kMinKey) + 5 + last;
        }));
        EXPECT_LE(bits_per_value(map), bits + 1);
      }
    }
  }
}

TEST(MapSize, TheBoundHoldsAfterOperatorsAndBatches) {
  for (const Draw& gap : kGaps) {
    SCOPED_TRACE(&gap - kGaps);
    const Entries entries = draw_entries(gap, up_to(256));
    Map map = map_from(entries);
    Random random(1);
    Keys some;
    for (const MapEntry& entry : entries) {
      if (random() % 10 == 0) some.push_back(entry.first);
    }
    EXPECT_LE(bits_per_value(only(map, build_from_sorted(some))), 9);
    for (std::size_t i = 0; i < some.size(); i += 3)
      map = without(map, build_from_run({some[i], some[i]}));
    EXPECT_LE(bits_per_value(map), 9);
    for (std::size_t i = 0; i + 400 < entries.size(); i += 450)
      map = without(map, build_from_run({entries[i].first, entries[i + 400].first}));
    EXPECT_LE(bits_per_value(map), 9);
  }
}

TEST(MapSize, AFewHugeValuesDoNotWidenTheRest) {
  for (const Value huge : {Value{1} << 20, kMaxKey, kMinKey, Value{-1000000}}) {
    for (const std::size_t every : {128, 1000}) {
      Entries entries = draw_entries(up_to(1), up_to(256));
      for (std::size_t i = 0; i < entries.size(); i += every) entries[i].value = huge;
      EXPECT_LE(bits_per_value(map_from(entries)), 8.5 + 80.0 / static_cast<double>(every)) << huge;
    }
  }
}

TEST(MapSize, NorDoTheyAfterAProductOrAQuotient) {
  Entries entries = draw_entries(up_to(1), up_to(256));
  for (std::size_t i = 0; i < entries.size(); i += 128) entries[i].value = 1 << 24;
  EXPECT_LE(bits_per_value(calculate(Arithmetic::kMultiply, map_from(entries), 3)), 10.5);
  EXPECT_LE(bits_per_value(calculate(Arithmetic::kDivide, map_from(entries), 17)), 4.5);
}

TEST(MapSize, RowsThatMakeARunTakeAFewBytes) {
  SumAccumulator sums;
  for (Key key = 0; key < 300000; ++key) sums.add(key * 7 % 300000, 5);
  EXPECT_LE(stored_bytes(sums.result().tree()).size(), 20U);
}

// None of this would ever end if it went key by key.
TEST(MapSize, NoOperationWalksARun) {
  constexpr Key kFar = Key{1} << 60;
  const Map map = map_from(Entries{{-kFar, -1, 2}, {0, 0, 9}, {1, kFar, kMaxKey}});
  EXPECT_LE(stored_bytes(map.tree()).size(), 90U);
  const Set middle = build_from_run({-kFar / 2, kFar / 2});
  const Map minus = map_of(middle, -2);
  const Entries sum{{-kFar, -kFar / 2 - 1, 2},
                    {-kFar / 2, -1, 0},
                    {0, 0, 7},
                    {1, kFar / 2, kMaxKey - 2},
                    {kFar / 2 + 1, kFar, kMaxKey}};
  EXPECT_EQ(entries_of(add(map, minus)), sum);
  EXPECT_EQ(error_from([&] { subtract(map, minus); }), ErrorKind::kOutOfRange);
  EXPECT_TRUE(equal(overlay(only(map, middle), without(map, middle)), map));
  EXPECT_NE(hash(map, 0), hash(minus, 0));
  EXPECT_EQ(find(map, kFar - 1), kMaxKey);
  EXPECT_TRUE(total(map) == Total{kFar} * 2 + 9 + Total{kFar} * kMaxKey);
  EXPECT_EQ(keys_by_value(map, {2, 9}).cardinality(), kFar + 1U);
  EXPECT_EQ(entries_of(top(map, 3)), (Entries{{1, 3, kMaxKey}}));
  EXPECT_EQ(entries_of(top(map, kFar + 3)),
            (Entries{{-kFar, 1 - kFar, 2}, {0, 0, 9}, {1, kFar, kMaxKey}}));
  EXPECT_EQ(entries_of(histogram(map)),
            (Entries{{2, 2, kFar}, {9, 9, 1}, {kMaxKey, kMaxKey, kFar}}));

  SumAccumulator sums;
  sums.add(map);
  sums.add(middle, 5);
  EXPECT_EQ(error_from([&] { sums.result(); }), ErrorKind::kOutOfRange);
  sums.add(middle, -7);
  EXPECT_EQ(entries_of(sums.result()), sum);
}

TEST(MapSize, FewerThanTwoToThe63Keys) {
  const Map half = map_from(Entries{{1, kMaxKey, 1}});
  for (const Value value : {1, 2}) {
    EXPECT_EQ(error_from([&] { add(half, map_from(Entries{{0, 0, value}})); }), ErrorKind::kLimit);
    EXPECT_EQ(error_from([&] {
                map_from(Entries{{kMinKey, -1, value}, {0, kMaxKey, 1}});
              }),
              ErrorKind::kLimit);
  }
}

// A tree that passes the limit is first encoded for size, which must leave a map's leaves alone.
TEST(MapSize, ShrinkingKeepsTheValues) {
  for (const Draw& gap : {kGaps[2], Draw([](Random& random) { return 10 + random() % 4; })}) {
    const Entries entries = draw_entries(gap, up_to(256));
    const Entries expected = entries_of(map_from(entries));
    const Configured configured({simd::best(), 1, false});
    tuning.fast_set_bytes = 1000;
    EXPECT_EQ(entries_of(map_from(entries)), expected);
  }
}

TEST(MapSize, FewKeysReadFewSlices) {
  const Entries entries = draw_entries(up_to(1 << 20), up_to(1 << 30), 400000);
  const Ref<CountingSource> source = CountingSource::of(map_from(entries).tree());
  const Map map(source->set());
  EXPECT_EQ(find(map, entries[77777].first), entries[77777].value);
  const Keys few{entries[5].first, entries[200000].first};
  EXPECT_EQ(entries_of(only(map, build_from_sorted(few))), (Entries{entries[5], entries[200000]}));
  EXPECT_LT(source->bytes_read(), source->footprint() / 50);
}

}  // namespace
}  // namespace ist::testing
