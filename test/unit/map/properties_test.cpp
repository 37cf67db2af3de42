// Maps against std::map, on every vector target.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cmath>
#include <deque>

#include "aggregate/percentiles.h"
#include "aggregate/sum_accumulator.h"
#include "frames/moving_extremes.h"
#include "frames/moving_sums.h"
#include "map/algebra.h"
#include "map/arithmetic/arithmetic.h"
#include "map/queries.h"
#include "map_support.h"
#include "set/inspect.h"
#include "tree/builder.h"
#include "tree/deferred_tree.h"

namespace ist::testing {
namespace {

using Sums = std::map<Key, Total>;

void require_entries(const Map& map, const MapModel& model) {
  check(map);
  RC_ASSERT(map.cardinality() == model.size());
  const bool same_entries = entries_of(map) == entries_of(model);
  RC_ASSERT(same_entries);
}

// The result has these sums, or is refused because one of them is no bigint.
std::optional<MapModel> require_sums(FunctionRef<Map()> result, const Sums& sums) {
  MapModel model;
  for (const auto& [key, sum] : sums) {
    if (sum < kMinKey || sum > kMaxKey) {
      RC_ASSERT(error_from(result) == ErrorKind::kOutOfRange);
      return std::nullopt;
    }
    model.emplace_hint(model.end(), key, static_cast<Value>(sum));
  }
  require_entries(result(), model);
  return model;
}

void add_to(Sums& sums, const MapModel& model, int factor) {
  for (const auto& [key, value] : model) sums[key] += Total{value} * factor;
}

Keys keys_where(const MapModel& model, Run values = kAllKeys) {
  Keys keys;
  for (const auto& [key, value] : model) {
    if (value >= values.first && value <= values.last) keys.push_back(key);
  }
  return keys;
}

// The same entries, by one of the ways that give different trees.
Map make_map(const MapModel& model, SetGenerator& generator) {
  switch (generator.below(4)) {
    case 0:
      return map_from(entries_of(model));
    case 1:
      return Map(CountingSource::of(map_from(model).tree())->set());
    case 2: {
      std::vector<Row> rows;
      for (const auto& [key, value] : model) rows.push_back({key, value});
      std::ranges::shuffle(rows, generator.random());
      return sum_rows(rows, nullptr);
    }
    default:
      return map_from(model);
  }
}

class MapProperty : public ::testing::TestWithParam<Configuration> {
 protected:
  template <class Property>
  void for_all(const Property& property) {
    const Configured configured(GetParam());
    const std::size_t most = GetParam().threads > 1 ? 60 : GetParam().tiny ? 150 : 3000;
    EXPECT_TRUE(rc::check([&] {
      SetGenerator generator(
          *rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<uint64_t>())),
          *rc::gen::inRange<std::size_t>(2, most));
      property(generator);
    }));
  }
};

TEST_P(MapProperty, QuestionsAboutOneMap) {
  for_all([](SetGenerator& generator) {
    const Keys keys = generator.keys();
    const MapModel model = with_values(keys, generator, true);
    const Map map = make_map(model, generator);
    for (const Key key : generator.few_keys(keys))
      RC_ASSERT(find(map, key) ==
                (model.contains(key) ? std::optional(model.at(key)) : std::nullopt));
    require_entries(map, model);
    const Map twin = make_map(model, generator);
    RC_ASSERT(equal(map, twin) && hash(map, 7) == hash(twin, 7));
    if (keys.empty()) return;

    MapModel counts;
    Total sum = 0;
    for (const auto& [key, value] : model) ++counts[value], sum += value;
    require_entries(histogram(map), counts);
    const bool right = total(map) == sum && members_of(ist::keys_of(map)) == keys &&
                       value_bounds(map) == ist::Run{counts.begin()->first, counts.rbegin()->first};
    RC_ASSERT(right);

    const Key some = keys[generator.below(keys.size())];
    const Map changed = overlay(map, map_from(MapModel{{some, ~model.at(some)}}));
    RC_ASSERT(!equal(map, changed) && hash(map, 0) != hash(changed, 0));
    RC_ASSERT(compare(map, changed) == (model.at(some) < 0 ? -1 : 1));
    MapModel fewer = model;
    fewer.erase(some);
    RC_ASSERT(compare(map_from(fewer), map) == (fewer < model ? -1 : 1));
    const auto [low, high] =
        std::minmax(model.at(some), model.at(keys[generator.below(keys.size())]));
    const Set chosen = keys_by_value(map, {low, high});
    check(chosen);
    const bool right_keys = members_of(chosen) == keys_where(model, {low, high});
    RC_ASSERT(right_keys);

    std::vector<std::pair<Key, Value>> ranked(model.begin(), model.end());
    std::ranges::stable_sort(ranked, std::greater(), &std::pair<Key, Value>::second);
    const std::size_t count = generator.below(generator.below(2) == 0 ? 40 : keys.size() + 2);
    ranked.resize(std::min(count, ranked.size()));
    require_entries(top(map, count), {ranked.begin(), ranked.end()});
  });
}

// Small operands become batches, so the map's nodes get linked, and are rebuilt.
TEST_P(MapProperty, ProgramsOfOperators) {
  for_all([](SetGenerator& generator) {
    MapModel model = with_values(generator.keys(), generator, false);
    Map map = make_map(model, generator);
    for (int step = GetParam().tiny ? 10 : 3; step > 0; --step) {
      const Keys keys =
          generator.below(3) == 0 ? generator.keys() : generator.few_keys(keys_where(model));
      const MapModel other = with_values(keys, generator, generator.below(8) == 0);
      const std::uint64_t op = generator.below(6);
      if (op < 2) {
        Sums sums;
        add_to(sums, model, 1);
        add_to(sums, other, op == 0 ? 1 : -1);
        const Map operand = make_map(other, generator);
        const auto apply = [&] {
          return map = op == 0 ? add(operand, map) : subtract(map, operand);
        };
        model = require_sums(apply, sums).value_or(model);
      } else if (op == 2) {
        map = overlay(map, make_map(other, generator));
        for (const auto& [key, value] : other) model[key] = value;
      } else if (op == 3) {
        map = overlay(map_of(build_from_sorted(keys), -3), map);
        for (const Key key : keys) model.emplace(key, -3);
      } else {
        MapModel common;
        for (const Key key : keys) common.insert(model.extract(key));
        require_entries(only(map, build_from_sorted(keys)), common);
        map = without(map, build_from_sorted(keys));
      }
      require_entries(map, model);
      if (generator.below(5) == 0) map = Map(CountingSource::of(map.tree())->set());
    }
  });
}

// Maps and sets of a few keys, on both sides of the limit for their own code.
// Such leaves keep the bytes of their keys.
TEST_P(MapProperty, ChangesToAFewValues) {
  for_all([](SetGenerator& generator) {
    MapModel model = with_values(generator.keys(), generator, false);
    const Map map = make_map(model, generator);
    Keys changed;
    for (const auto& [key, value] : model) {
      if (generator.below(100) == 0) changed.push_back(key);
    }
    const MapModel changes = with_values(changed, generator, generator.below(4) == 0);
    const Map operand = make_map(changes, generator);
    Sums sums;
    add_to(sums, model, 1);
    add_to(sums, changes, -1);
    require_sums([&] { return subtract(map, operand); }, sums);
    for (const auto& [key, value] : changes) model[key] = value;
    require_entries(overlay(map, operand), model);
  });
}

TEST_P(MapProperty, SmallMaps) {
  for_all([](SetGenerator& generator) {
    const Key start = std::array{kMinKey, Key{-20}, kMaxKey - 199}[generator.below(3)];
    const auto draw = [&] {
      Model keys;
      const std::uint64_t span = 1 + generator.below(200);
      for (std::uint64_t left = generator.below(45); left > 0; --left)
        keys.insert(generator.below(60) == 0 ? 0 : advance(start, generator.below(span)));
      return with_values({keys.begin(), keys.end()}, generator, generator.below(4) == 0);
    };
    const MapModel a = draw();
    MapModel b = draw();
    if (generator.below(3) == 0)
      b = {a.begin(), a.lower_bound(advance(start, generator.below(200)))};
    const Map left = make_map(a, generator);
    const Map right = make_map(b, generator);
    RC_ASSERT(compare(left, right) == (a < b ? -1 : a == b ? 0 : 1));
    RC_ASSERT(compare(right, left) == -compare(left, right));

    Sums differences;
    add_to(differences, a, 1);
    add_to(differences, b, -1);
    require_sums([&] { return subtract(left, right); }, differences);
    MapModel both = b;
    MapModel inside;
    MapModel outside;
    Sums products;
    for (const auto& [key, value] : a) {
      both.emplace(key, value);
      (b.contains(key) ? inside : outside).emplace(key, value);
      if (b.contains(key)) products[key] = Total{value} * b.at(key);
    }
    require_entries(overlay(left, right), both);
    require_entries(only(left, build_from_sorted(keys_where(b))), inside);
    require_entries(without(left, build_from_sorted(keys_where(b))), outside);
    require_sums([&] { return calculate(Arithmetic::kMultiply, left, right); }, products);
  });
}

// Another map: of other keys, of a few, or of the same.
MapModel partner_of(const MapModel& model, SetGenerator& generator, bool extreme) {
  const Keys own = keys_where(model);
  const std::uint64_t kind = generator.below(4);
  return with_values(kind == 0   ? own
                     : kind == 1 ? generator.few_keys(own)
                                 : generator.keys(),
                     generator, extreme);
}

TEST_P(MapProperty, ExtremesAndComparisonsByKey) {
  for_all([](SetGenerator& generator) {
    const bool extreme = generator.below(2) == 0;
    const MapModel a = with_values(generator.keys(), generator, extreme);
    const MapModel b = partner_of(a, generator, extreme);
    const std::uint64_t bits = 1 + generator.below(6);
    const Relation relation{(bits & 1) != 0, (bits & 2) != 0, (bits & 4) != 0};
    MapModel lows = a;
    MapModel highs = a;
    Keys related;
    for (const auto& [key, value] : b) {
      const Value own = a.contains(key) ? a.at(key) : value;
      std::tie(lows[key], highs[key]) = std::minmax(own, value);
      const bool holds = own < value   ? relation.less
                         : own > value ? relation.greater
                                       : relation.equal;
      if (holds && a.contains(key)) related.push_back(key);
    }
    require_entries(least(make_map(a, generator), make_map(b, generator)), lows);
    require_entries(greatest(make_map(b, generator), make_map(a, generator)), highs);
    const Set found = keys_by_comparison(make_map(a, generator), relation, make_map(b, generator));
    check(found);
    const bool right_keys = members_of(found) == related;
    RC_ASSERT(right_keys);
  });
}

TEST_P(MapProperty, ProductsAndQuotients) {
  for_all([](SetGenerator& generator) {
    const auto op = static_cast<Arithmetic>(generator.below(2));
    const auto exact = [&](Total a, Total b) { return op == Arithmetic::kDivide ? a / b : a * b; };
    const bool extreme = generator.below(op == Arithmetic::kDivide ? 2 : 8) == 0;
    MapModel a = with_values(generator.keys(), generator, extreme);
    MapModel b = partner_of(a, generator, extreme);
    if (generator.below(2) == 0) std::swap(a, b);
    for (auto& [key, value] : b) {
      if (op == Arithmetic::kMultiply && !extreme) value %= 9000;
      if (op == Arithmetic::kDivide && value == 0) value = -1;
    }
    const Value number = b.empty() ? 7 : b.begin()->second;
    Sums by_number;
    Sums by_key;
    for (const auto& [key, value] : a) {
      by_number[key] = exact(value, number);
      if (b.contains(key)) by_key[key] = exact(value, b.at(key));
    }
    const Map left = make_map(a, generator);
    require_sums([&] { return calculate(op, left, number); }, by_number);
    require_sums([&] { return calculate(op, left, make_map(b, generator)); }, by_key);
    if (op != Arithmetic::kDivide || by_key.empty()) return;

    const Key zeroed =
        std::next(by_key.begin(), static_cast<Key>(generator.below(by_key.size())))->first;
    for (auto& [key, value] : b) value = key == zeroed ? 0 : 3;
    try {
      calculate(op, left, make_map(b, generator));
      RC_FAIL("no error");
    } catch (const DivisionByZero& failure) {
      RC_ASSERT(failure.key == zeroed);
    }
  });
}

// Bases, spreads and numbers on both sides of what 32-bit lanes can hold, with and without
// outliers.
TEST_P(MapProperty, NumbersAtTheEdgesOfNarrowLanes) {
  const Configured configured(GetParam());
  Random random(2);
  const auto near_a_power = [&](unsigned most_bits) {
    return static_cast<Value>((std::uint64_t{1} << random() % most_bits) + random() % 3 - 1);
  };
  for (int round = 0; round < 600; ++round) {
    const Value bases[] = {0, near_a_power(62), -near_a_power(62), kMinKey,
                           kMaxKey - near_a_power(34)};
    const Value base = bases[round % 5];
    const std::uint64_t spread = near_a_power(34);
    const unsigned usual = random() % 2 * (random() % 12);
    const unsigned zeros = random() % 2 * (random() % 4);
    const Value number = std::max<Value>(near_a_power(round % 3 == 0 ? 34 : 12), 2);
    const auto op = static_cast<Arithmetic>(random() % 2);
    MapModel model;
    MapModel results;
    Total sum = 0;
    bool fits = true;
    for (Key key = 0, end = 2 + static_cast<Key>(random() % 250); key < end; ++key) {
      const std::uint64_t drawn = key < 2 ? key * spread : random() % (spread + 1) >> usual;
      const Value value = model[3 * key] = advance(base, drawn >> zeros << zeros);
      const Total result = op == Arithmetic::kDivide ? value / number : Total{value} * number;
      fits = fits && result == (results[3 * key] = static_cast<Value>(result));
      sum += result;
    }
    const auto calculated = [&] { return calculate(op, map_from(model), number); };
    if (fits) {
      check(calculated());
      ASSERT_TRUE(entries_of(calculated()) == entries_of(results)) << round;
      ASSERT_TRUE(total(calculated()) == sum) << round;
    } else {
      ASSERT_EQ(error_from(calculated), ErrorKind::kOutOfRange) << round;
    }
  }
}

TEST_P(MapProperty, ScansOfAResultWithNoTreeYet) {
  const Configured configured(GetParam());
  Random random(3);
  std::vector<MapEntry> entries;
  for (Key key = 0; key < 40000; ++key) {
    const Key own = key << 40 | static_cast<Key>(random() >> 25);
    entries.push_back({own, own, static_cast<Value>(random() >> 34)});
  }
  const Map map = map_from(entries);
  const Map built = calculate(Arithmetic::kMultiply, map, 3);
  const Map unbuilt = calculate(Arithmetic::kMultiply, map, 3, Build::kWhenNeeded);
  EXPECT_TRUE(total(unbuilt) == 3 * total(map));
  EXPECT_EQ(value_bounds(unbuilt), value_bounds(built));
  ASSERT_TRUE(unbuilt.tree().deferred() != nullptr && unbuilt.tree().deferred()->unbuilt());
  EXPECT_EQ(stored_bytes(unbuilt.tree()), stored_bytes(built.tree()));
  EXPECT_EQ(entries_of(top(unbuilt, 99)), entries_of(top(built, 99)));
}

// Where a quotient of doubles is closest to being rounded up to a whole number.
TEST_P(MapProperty, QuotientsNearWholeNumbers) {
  const Configured configured(GetParam());
  Random random(1);
  MapModel a;
  MapModel b;
  MapModel quotients;
  for (Key key = 0; key < 8000; ++key) {
    const std::uint64_t bits = 46 + key / 500;
    const auto divisor = static_cast<Value>(1 + (random() >> (64 - bits + random() % bits)));
    const auto multiple = static_cast<Value>(random() >> (64 - bits)) / divisor * divisor;
    a[key] = (multiple - key % 2) * (key % 3 == 0 ? -1 : 1);
    b[key] = divisor * (key % 5 == 0 ? -1 : 1);
    quotients[key] = a[key] / b[key];
  }
  EXPECT_TRUE(entries_of(calculate(Arithmetic::kDivide, map_from(a), map_from(b))) ==
              entries_of(quotients));
}

TEST_P(MapProperty, Percentiles) {
  for_all([](SetGenerator& generator) {
    const MapModel model = with_values(generator.keys(), generator, generator.below(2) == 0);
    if (model.empty()) return;
    std::vector<Value> sorted;
    for (const auto& [key, value] : model) sorted.push_back(value);
    std::ranges::sort(sorted);
    std::vector<double> fractions(1 + generator.below(generator.below(2) == 0 ? 3 : 200));
    std::vector<Value> expected;
    for (double& fraction : fractions) {
      fraction = static_cast<double>(generator.below(101)) / 100;
      const double row = std::max(1.0, std::ceil(fraction * static_cast<double>(sorted.size())));
      expected.push_back(sorted[static_cast<std::size_t>(row) - 1]);
    }
    std::vector<Value> found(fractions.size());
    percentiles(make_map(model, generator), fractions, found.data());
    const bool right = found == expected;
    RC_ASSERT(right);
  });
}

// One input of an aggregate.
struct Input {
  enum class Kind : std::uint8_t { kRows, kMap, kSet };

  Kind kind;
  MapModel model;

  Input(SetGenerator& generator, Kind chosen, bool extreme) : kind(chosen) {
    const Keys keys = generator.below(3) == 0 ? generator.few_keys({}) : generator.keys();
    model = with_values(keys, generator, extreme);
    if (kind != Kind::kSet) return;
    for (auto& [key, value] : model) value = 1;
  }
};

TEST_P(MapProperty, SumsAreExactInAnyOrderAndSplit) {
  for_all([](SetGenerator& generator) {
    const bool extreme = generator.below(2) == 0;
    std::vector<Input> inputs;
    for (std::uint64_t left = generator.below(GetParam().tiny ? 12 : 4); left > 0; --left) {
      inputs.emplace_back(generator, static_cast<Input::Kind>(generator.below(3)), extreme);
      if (!extreme || inputs.back().kind == Input::Kind::kSet || generator.below(20) == 0) continue;
      // Its opposite brings the sums back into range.
      inputs.push_back(inputs.back());
      for (auto& [key, value] : inputs.back().model) value = ~value;
    }
    std::ranges::shuffle(inputs, generator.random());

    Sums sums;
    SumAccumulator parts[2];
    for (const Input& input : inputs) {
      add_to(sums, input.model, 1);
      SumAccumulator& part = parts[generator.below(2)];
      if (input.kind == Input::Kind::kMap) part.add(make_map(input.model, generator));
      if (input.kind == Input::Kind::kSet) part.add(build_from_sorted(keys_where(input.model)), 1);
      if (input.kind == Input::Kind::kRows) {
        for (const auto& [key, value] : input.model) part.add(key, value);
      }
      if (generator.below(6) == 0) part.sums();
    }
    parts[0].add(parts[1].sums());
    require_sums([&] { return parts[0].result(); }, sums);
  });
}

TEST_P(MapProperty, MovingSumsAreThoseOfTheirFrame) {
  for_all([](SetGenerator& generator) {
    const auto kind = static_cast<Input::Kind>(generator.below(3));
    MovingSums moving(kind == Input::Kind::kSet);
    const auto pass = [&](const Input& input, const auto& take) {
      if (kind == Input::Kind::kMap) take(map_from(input.model));
      if (kind == Input::Kind::kSet) take(build_from_sorted(keys_where(input.model)));
      if (kind == Input::Kind::kRows) {
        for (const auto& [key, value] : input.model) take(Row{key, value});
      }
    };
    std::deque<Input> frame;
    for (int step = GetParam().tiny ? 5 : 2; step > 0; --step) {
      pass(frame.emplace_back(generator, kind, generator.below(4) == 0),
           [&](const auto& row) { moving.enter(row); });
      for (; frame.size() > 1 + generator.below(3); frame.pop_front())
        pass(frame.front(), [&](const auto& row) { moving.leave(row); });
      Sums sums;
      for (const Input& input : frame) add_to(sums, input.model, 1);
      require_sums([&] { return moving.result(); }, sums);
    }
  });
}

void fold_into(MapModel& best, const MapModel& more, Fold fold) {
  for (const auto& [key, value] : more) {
    Value& kept = best.emplace(key, value).first->second;
    if (fold == Fold::kLeast ? value < kept : value > kept) kept = value;
  }
}

TEST_P(MapProperty, ExtremesInAnyOrderAndSplit) {
  for_all([](SetGenerator& generator) {
    const Fold fold = generator.below(2) == 0 ? Fold::kLeast : Fold::kGreatest;
    MapModel best;
    SumAccumulator parts[2] = {SumAccumulator(fold), SumAccumulator(fold)};
    for (std::uint64_t left = generator.below(GetParam().tiny ? 12 : 4); left > 0; --left) {
      const Input input(generator, Input::Kind::kMap, generator.below(2) == 0);
      fold_into(best, input.model, fold);
      SumAccumulator& part = parts[generator.below(2)];
      if (generator.below(2) == 0) {
        part.add(make_map(input.model, generator));
      } else {
        for (const auto& [key, value] : input.model) part.add(key, value);
      }
      if (generator.below(6) == 0) part.sums();
    }
    parts[0].add(parts[1].sums());
    require_entries(parts[0].result(), best);
  });
}

TEST_P(MapProperty, MovingExtremesAreThoseOfTheirFrame) {
  for_all([](SetGenerator& generator) {
    const Fold fold = generator.below(2) == 0 ? Fold::kLeast : Fold::kGreatest;
    MovingRowExtremes of_rows(fold);
    MovingMapExtremes of_maps(fold);
    std::deque<Input> frame;
    for (int step = GetParam().tiny ? 9 : 3; step > 0; --step) {
      const MapModel& newest =
          frame.emplace_back(generator, Input::Kind::kMap, generator.below(4) == 0).model;
      for (const auto& [key, value] : newest) of_rows.enter({key, value});
      // The bytes are gone by the time that the result is asked for, as a tuple's are.
      of_maps.enter(Map(Set::borrow(stored_bytes(map_from(newest).tree()))));
      for (; frame.size() > 1 + generator.below(6); frame.pop_front()) {
        for (const auto& [key, value] : frame.front().model) of_rows.leave({key, value});
        RC_ASSERT(of_maps.leave(map_from(frame.front().model), SIZE_MAX));
      }
      if (generator.below(3) == 0) continue;
      MapModel best;
      for (const Input& input : frame) fold_into(best, input.model, fold);
      require_entries(of_rows.result(), best);
      require_entries(of_maps.result(), best);
    }
  });
}

TEST_P(MapProperty, HundredsOfTerms) {
  const Configured configured(GetParam());
  SetGenerator generator(5, 100);
  Sums sums;
  MapModel lowest;
  std::vector<Term> terms;
  for (int i = 0; i < 300; ++i) {
    const MapModel model = with_values(generator.keys(), generator, false);
    add_to(sums, model, 1);
    fold_into(lowest, model, Fold::kLeast);
    terms.push_back(Term::of(map_from(model)));
  }
  EXPECT_NO_THROW(require_sums([&] { return sum_terms(terms, nullptr); }, sums));
  EXPECT_NO_THROW(require_entries(sum_terms(terms, nullptr, Fold::kLeast), lowest));
}

const auto kName = [](const auto& info) { return name_of(info.param); };
INSTANTIATE_TEST_SUITE_P(Serial, MapProperty, ::testing::ValuesIn(configurations(false)), kName);
INSTANTIATE_TEST_SUITE_P(Parallel, MapProperty, ::testing::ValuesIn(configurations(true)), kName);

}  // namespace
}  // namespace ist::testing
