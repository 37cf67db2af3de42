#include "../unit/map/map_support.h"
#include "aggregate/percentiles.h"
#include "aggregate/sum_accumulator.h"
#include "exercise.h"
#include "forms.h"
#include "map/algebra.h"
#include "map/arithmetic/arithmetic.h"
#include "map/queries.h"
#include "set/algebra.h"
#include "tree/builder.h"

namespace ist::fuzz {
namespace {

using testing::entries_of;

// Listing more keys as text would only slow the fuzzer down.
constexpr std::uint64_t kMostListed = 20000;

// A few keys near the ends of the map, and a run between them.
Set keys_near(Run bounds) {
  const Key middle = advance(bounds.first, distance(bounds.first, bounds.last) / 2);
  Run runs[] = {{bounds.first, bounds.first},
                {middle, advance(middle, distance(middle, bounds.last) / 4)},
                {bounds.last ^ 1, bounds.last ^ 1}};
  return build_from_runs(runs);
}

}  // namespace

void exercise_sound(const Map& map) {
  check(map);
  const std::vector<MapEntry> entries = entries_of(map);
  const auto is_same = [&](const Map& other) {
    check(other);
    return entries_of(other) == entries && equal(other, map) && hash(other, 1) == hash(map, 1);
  };
  ensure(is_same(testing::map_from(entries)), "it is written anew");
  ensure(is_same(format::read_binary_map(binary_of(map))), "the binary form reads back");
  ensure(is_same(format::read_map_text(compact_text_of(map))), "the compact form reads back");
  if (map.cardinality() <= kMostListed)
    ensure(is_same(format::read_map_text(text_of(map))), "the text reads back");
  if (map.empty()) return;

  Total sum = 0;
  for (const MapEntry& entry : entries) sum += Total{entry.value} * entry.keys();
  ensure(total(map) == sum, "the total is that of the entries");
  for (std::size_t i = 0; i < entries.size(); i += entries.size() / 16 + 1)
    ensure(find(map, entries[i].last) == entries[i].value, "a lookup finds the value");
  const Set some = keys_near(map.tree().bounds());
  ensure(is_same(overlay(only(map, some), without(map, some))), "the two masks add up");
  const Map zeros = subtract(map, map);
  ensure(equal(zeros, map_of(keys_of(map), 0)) && is_same(add(map, zeros)), "m - m is zero");
  ensure(total(histogram(map)) == map.cardinality(), "the histogram counts each key");
  ensure(total(top(map, 1)) == value_bounds(map).last, "the top has the greatest value");
  ensure(is_same(greatest(map, least(map, zeros))), "the least is no greater");
  ensure(
      equal(calculate(Arithmetic::kMultiply, map, zeros), calculate(Arithmetic::kMultiply, map, 0)),
      "both products with 0 agree");
  ensure(keys_by_comparison(map, {.equal = true}, map).cardinality() == map.cardinality(),
         "each value equals itself");
  Value lowest = 0;
  percentiles(map, std::array{0.0}, &lowest);
  ensure(lowest == value_bounds(map).first, "percentile 0 is the least value");
  SumAccumulator sums;
  sums.add(map);
  sums.add(map);
  sums.subtract(map);
  ensure(is_same(sums.result()), "a sum may pass outside bigint");
}

void exercise_damaged_map(Bytes stored) {
  const auto attempt = [&](FunctionRef<void(const Map&, const Set&)> operation) {
    try {
      const Map map(Set::borrow(stored));
      if (!map.empty()) operation(map, keys_near(map.tree().bounds()));
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::kDamaged && error.kind() != ErrorKind::kLimit &&
          error.kind() != ErrorKind::kOutOfRange) {
        throw;
      }
    }
  };
  const auto store = [](const Map& map) { stored_bytes(map.tree()); };
  attempt([](const Map& map, const Set& some) { find(map, some.bounds().last); });
  attempt([](const Map& map, const Set& some) { find(map, some.bounds().first); });
  attempt([&](const Map& map, const Set& some) { store(only(map, some)); });
  attempt([&](const Map& map, const Set& some) { store(without(map, some)); });
  attempt([&](const Map& map, const Set& some) { store(add(map, map_of(some, 1))); });
  attempt([&](const Map& map, const Set& some) { store(subtract(map_of(some, 1), map)); });
  attempt([&](const Map& map, const Set&) { store(overlay(map, map)); });
  attempt([&](const Map& map, const Set&) { store(calculate(Arithmetic::kDivide, map, -3)); });
  attempt([&](const Map& map, const Set& some) {
    store(calculate(Arithmetic::kDivide, map, map_of(some, 2)));
  });
  attempt([](const Map& map, const Set&) {
    stored_bytes(keys_by_comparison(map, {.equal = true}, map));
  });
  attempt([](const Map& map, const Set&) {
    Value values[2];
    percentiles(map, std::array{0.3, 1.0}, values);
  });
  attempt([&](const Map& map, const Set&) { store(top(map, 3)); });
  attempt([&](const Map& map, const Set&) { store(top(map, map.cardinality() - 1)); });
  attempt([&](const Map& map, const Set&) { store(histogram(map)); });
  attempt([](const Map& map, const Set&) { keys_of(map), keys_by_value(map, {0, 9}); });
  attempt([](const Map& map, const Set&) { total(map), value_bounds(map); });
  attempt([](const Map& map, const Set&) { hash(map, 0), equal(map, map); });
  attempt([](const Map& map, const Set&) { binary_of(map); });
  attempt([](const Map& map, const Set&) {
    if (map.cardinality() <= kMostListed) text_of(map);
  });
  attempt([](const Map& map, const Set& some) {
    SumAccumulator sums;
    sums.add(map);
    sums.add(map);
    sums.add(some, 1);
    sums.result();
  });
}

}  // namespace ist::fuzz
