// Damaged bytes, a cancel and a lack of memory, wherever they strike.
#include "../../fuzz/targets.h"
#include "aggregate/percentiles.h"
#include "aggregate/sum_accumulator.h"
#include "format/format_support.h"
#include "format/map_collector.h"
#include "hooks/failing_allocations.h"
#include "map/algebra.h"
#include "map/arithmetic/arithmetic.h"
#include "map/queries.h"
#include "map_support.h"
#include "set/split/split.h"
#include "tree/builder.h"

namespace ist::testing {
namespace {

TEST(MapFaults, DamageIsReportedAndNeverFollowed) {
  const auto target = *std::ranges::find(fuzz::targets(), "map_stored", &fuzz::Target::name);
  int refused = 0;
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    SetGenerator generator(seed, seed % 2 == 0 ? 60 : 600);
    const fuzz::TinyLeaves tiny(seed % 2 == 0);
    const std::vector<Byte> good =
        stored_bytes(map_from(with_values(generator.keys(), generator, true)).tree());
    for (int i = 0; i < 25 && good.size() > 1; ++i) {
      std::vector<Byte> bytes = good;
      const std::size_t at =
          1 + generator.below(std::min<std::size_t>(bytes.size() - 1, i % 2 == 0 ? 150 : 1 << 20));
      bytes[at] ^= static_cast<Byte>(1U << generator.below(8));
      if (i % 10 == 9) bytes = {good.data(), good.data() + std::max<std::size_t>(at, 2)};
      EXPECT_NO_THROW(refused += fuzz::run(target, bytes) ? 0 : 1) << seed << ' ' << i;
    }
  }
  EXPECT_GT(refused, 500);
}

TEST(MapFaults, ASetIsNoMapAndAMapNoSet) {
  const Set set = build_from_run({1, 9});
  const Map map = map_of(set, 4);
  EXPECT_EQ(error_from([&] { total(Map(set)); }), ErrorKind::kDamaged);
  EXPECT_EQ(error_from([&] { members_of(map.tree()); }), ErrorKind::kDamaged);
}

// Every operation in a row, on trees of several levels.
class Workload {
 public:
  Workload() {
    Random random(1);
    for (Key key = 0; key < 900; key += 1 + static_cast<Key>(random() % 3))
      model_[key] = key < 200 ? kMaxKey : static_cast<Value>(random() % 50);
    map_ = map_from(model_);
  }

  std::uint64_t run() const {
    const Set some = keys_by_value(map_, {10, 30});
    SumAccumulator sums;
    for (const auto& [key, value] : model_) sums.add(key, value);
    sums.add(map_);
    sums.add(some, 2);
    sums.subtract(map_);
    const Map few = top(map_, 2);
    const Map all = add(overlay(without(sums.result(), ist::keys_of(few)), histogram(map_)),
                        subtract(only(map_, some), top(map_, 200)));
    Value median = 0;
    percentiles(map_, std::array{0.5}, &median);
    const Map half = only(map_, split(some, 0, 0.5, 1));
    const Map squares = calculate(Arithmetic::kMultiply, half, half);
    const Set larger = keys_by_comparison(squares, {.greater = true},
                                          least(all, calculate(Arithmetic::kDivide, map_, 2)));
    return hash(format::read_binary_map(fuzz::binary_of(format::read_map_text(fuzz::text_of(all)))),
                median + larger.cardinality());
  }

 private:
  MapModel model_;
  Map map_;
};

TEST(MapFaults, AnyAllocationMayFail) {
  for (const int threads : {1, 3}) {
    const Configured configured({simd::best(), threads, true});
    const Workload workload;
    const std::uint64_t right = workload.run();
    const std::size_t in_use = memory::bytes_outside_malloc();
    std::size_t nth = 1;
    for (;; nth += threads == 1 ? 1 + nth / 200 : 1 + nth / 5) {
      memory::fail_allocation(nth);
      try {
        EXPECT_EQ(workload.run(), right);
      } catch (const std::bad_alloc&) {
        EXPECT_EQ(memory::bytes_outside_malloc(), in_use) << nth;
      }
      if (memory::fail_allocation(0)) break;
    }
    EXPECT_GT(nth, 300U);
  }
}

TEST(MapFaults, EveryLongOperationPolls) {
  const Configured configured({simd::best(), 1, true});
  MapModel model;
  std::vector<Row> rows;
  for (Key key = 0; key < 6000; key += 2) {
    model[key] = key % 77;
    rows.push_back({key * key, 1});
  }
  const Map map = map_from(model);
  const Set keys = ist::keys_of(map);
  std::vector<Term> terms{Term::of(map), Term::of(keys, 1), Term::of(map)};
  const auto polls = [](FunctionRef<void()> operation) { fuzz::expect_cancelled(10, operation); };
  polls([&] { add(map, map); });
  polls([&] { only(map, keys); });
  polls([&] { map_of(keys, 1); });
  polls([&] { keys_by_value(map, {3, 9}); });
  polls([&] { total(map); });
  polls([&] { value_bounds(map); });
  polls([&] { top(map, 5); });
  polls([&] { histogram(map); });
  polls([&] { least(map, map); });
  polls([&] { calculate(Arithmetic::kDivide, map, 7); });
  polls([&] { calculate(Arithmetic::kMultiply, map, map); });
  polls([&] { keys_by_comparison(map, {.equal = true}, map); });
  polls([&] { split(build_from_run({1, 50000}), 0, 0.5, 0); });
  Value median = 0;
  polls([&] { percentiles(map, std::array{0.5}, &median); });
  polls([&] { equal(map, map); });
  polls([&] { hash(map, 0); });
  polls([&] { check(map); });
  polls([&] { sum_rows(rows, nullptr); });
  polls([&] { sum_terms(terms, nullptr); });
  polls([&] { fuzz::binary_of(map); });
  polls([&] { fuzz::text_of(map_of(build_from_run({1, 2000000}), 1)); });
}

TEST(MapFaults, AKeyThatIsRepeatedInALaterBatchIsFound) {
  format::MapCollector entries;
  for (Key key = 0; key < 300000; ++key) entries.add({-2 * key, -2 * key, key});
  entries.add({-15, -13, 0});
  try {
    entries.finish();
    ADD_FAILURE() << "no error";
  } catch (const format::RepeatedKey& repeated) {
    EXPECT_EQ(repeated.key, -14);
  }
}

}  // namespace
}  // namespace ist::testing
