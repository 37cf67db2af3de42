// The tree against std::set and the standard algorithms, on every vector target.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <memory>

#include "aggregate/accumulator.h"
#include "batch/batch.h"
#include "parallel/threads.h"
#include "set/algebra.h"
#include "set/inspect.h"
#include "set/members.h"
#include "set/order.h"
#include "support.h"
#include "tree/builder.h"
#include "tree/flatten.h"
#include "tree/search.h"
#include "tree/shrink.h"

namespace ist::testing {
namespace {

constexpr SetOp kOps[] = {SetOp::kUnion, SetOp::kIntersect, SetOp::kExcept, SetOp::kXor};

void require_members(const Set& set, const Keys& keys) {
  check(set);
  RC_ASSERT(set.cardinality() == keys.size());
  const bool same_members = members_of(set) == keys;  // not in the macro, which would print them
  RC_ASSERT(same_members);
}

std::vector<Run> runs_of(const Keys& keys) {
  std::vector<Run> runs;
  for (const Key key : keys) {
    if (runs.empty() || runs.back().last + 1 != key) runs.push_back({key, key});
    runs.back().last = key;
  }
  return runs;
}

// The same members, by one of the ways that give different trees.
Set make_set(const Keys& keys, SetGenerator& generator) {
  switch (generator.below(5)) {
    case 0: {
      std::vector<Run> runs = runs_of(keys);
      std::ranges::shuffle(runs, generator.random());
      return build_from_runs(runs);
    }
    case 1: {
      const Keys extra = expected(SetOp::kExcept, generator.few_keys(keys), keys);
      return batched_delete(build_from_sorted(expected(SetOp::kUnion, keys, extra)), extra);
    }
    case 2:
      return CountingSource::of(build_from_sorted(keys))->set();
    case 3: {
      Keys shuffled = keys;
      shuffled.insert(shuffled.end(), keys.begin(), keys.begin() + std::ssize(keys) / 3);
      std::ranges::shuffle(shuffled, generator.random());
      return build_from_keys(shuffled);
    }
    default:
      return build_from_sorted(keys);
  }
}

class TreeProperty : public ::testing::TestWithParam<Configuration> {
 protected:
  // RapidCheck draws the seed and shrinks the scale. Threads that outnumber the CPUs are slow to
  // meet, so they get smaller sets.
  template <class Property>
  void for_all(const Property& property) {
    const Configured configured(GetParam());
    const std::size_t most = GetParam().threads > 1 ? 60 : GetParam().tiny ? 200 : 2500;
    EXPECT_TRUE(rc::check([&] {
      const auto seed =
          *rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<std::uint64_t>()));
      SetGenerator generator(seed, *rc::gen::inRange<std::size_t>(2, most));
      property(generator);
    }));
  }
};

TEST_P(TreeProperty, Operators) {
  for_all([](SetGenerator& generator) {
    Keys a = generator.keys();
    Keys b = generator.below(3) == 0 ? generator.few_keys(a) : generator.keys();
    if (generator.below(4) == 0) b = expected(kOps[generator.below(4)], a, b);
    if (generator.below(2) == 0) std::swap(a, b);
    const Set x = make_set(a, generator);
    const Set y = make_set(b, generator);
    const std::size_t common = expected(SetOp::kIntersect, a, b).size();
    RC_ASSERT(intersection_size(x, y) == common);
    RC_ASSERT(overlaps(x, y) == (common != 0));
    RC_ASSERT(includes(x, y) == (common == b.size()));
    for (const SetOp op : kOps) {
      require_members(combine(op, x, y), expected(op, a, b));
      require_members(combine(op, x, x), expected(op, a, a));
    }
    RC_ASSERT(equal(x, y) == (a == b));
    RC_ASSERT(compare(x, y) == (a < b ? -1 : a > b ? 1 : 0));
    RC_ASSERT((hash(x, 0) == hash(y, 0)) == (a == b));
  });
}

TEST_P(TreeProperty, Searches) {
  for_all([](SetGenerator& generator) {
    const Keys keys = generator.keys();
    const Model model(keys.begin(), keys.end());
    const Set set = make_set(keys, generator);
    Keys probes = expected(SetOp::kUnion, generator.few_keys(keys), {kMinKey, 0, kMaxKey});
    for (const Key key : probes) {
      const auto above = model.upper_bound(key);
      const auto from = model.lower_bound(key);
      const auto position =
          static_cast<std::size_t>(std::ranges::upper_bound(keys, key) - keys.begin());
      RC_ASSERT(contains(set, key) == model.contains(key));
      RC_ASSERT(rank(set, key) == position);
      if (position > 0) RC_ASSERT(select(set, position - 1) == keys[position - 1]);
      RC_ASSERT(successor(set, key) == (above == model.end() ? std::optional<Key>() : *above));
      RC_ASSERT(predecessor(set, key) ==
                (from == model.begin() ? std::optional<Key>() : *std::prev(from)));
    }

    for (const Key key : generator.keys()) probes.insert(probes.end(), 1 + generator.below(2), key);
    std::ranges::shuffle(probes, generator.random());
    const auto found = std::make_unique<bool[]>(probes.size());
    contains_each(set, probes, found.get());
    for (std::size_t i = 0; i < probes.size(); ++i)
      RC_ASSERT(found[i] == model.contains(probes[i]));
  });
}

TEST_P(TreeProperty, RangesAndShifts) {
  for_all([](SetGenerator& generator) {
    const Keys keys = generator.keys();
    const Set set = make_set(keys, generator);
    const Keys ends = generator.few_keys(keys);
    const ist::Run range{ends.front(), ends.back()};
    const Keys inside(std::ranges::lower_bound(keys, range.first),
                      std::ranges::upper_bound(keys, range.last));
    require_members(within(set, range), inside);
    RC_ASSERT(count_within(set, range) == inside.size());

    const auto skip = static_cast<std::ptrdiff_t>(generator.below(keys.size() + 1));
    const auto take = static_cast<std::ptrdiff_t>(generator.below(keys.size() + 2));
    require_members(slice(set, skip, take),
                    {keys.begin() + skip, keys.begin() + std::min(skip + take, std::ssize(keys))});

    if (keys.empty() || distance(keys.front(), keys.back()) > kMaxMembers) return;
    const Key room = generator.below(2) == 0
                         ? -static_cast<Key>(std::min(distance(kMinKey, keys.front()), kMaxMembers))
                         : static_cast<Key>(std::min(distance(keys.back(), kMaxKey), kMaxMembers));
    const Key delta = generator.below(2) == 0 ? room : room % 1000;
    Keys shifted = keys;
    for (Key& key : shifted) key += delta;
    require_members(shift(set, delta), shifted);
  });
}

TEST_P(TreeProperty, EqualSetsLookTheSameHoweverBuilt) {
  for_all([](SetGenerator& generator) {
    const Keys keys = generator.keys();
    const Set a = make_set(keys, generator);
    const ResidentSet source = make_set(keys, generator).resident();
    LeafList leaves;
    flatten(source, leaves);
    const auto of_format_1 = shrink(leaves.leaves());
    SetBuilder builder;
    for (const Leaf& leaf : of_format_1->leaves())
      RC_ASSERT(builder.add_encoded_leaf(leaf.bytes()) == leaf.size);
    const std::vector<Byte> bytes = stored_bytes(builder.finish());
    const Set b = Set::borrow(bytes);
    require_members(b, keys);
    RC_ASSERT(equal(a, b) && compare(a, b) == 0 && hash(a, 7) == hash(b, 7));

    std::vector<ist::Run> runs;
    RunReader reader(a);
    for (auto some = reader.next(); !some.empty(); some = reader.next())
      runs.insert(runs.end(), some.begin(), some.end());
    const bool maximal_runs = runs == runs_of(keys);
    RC_ASSERT(maximal_runs);
  });
}

TEST_P(TreeProperty, BytesAreTheSameOnAnyMachine) {
  for_all([](SetGenerator& generator) {
    const Keys a = generator.keys();
    const Keys b = generator.keys();
    const SetOp op = kOps[generator.below(4)];
    const auto result = [&] {
      return stored_bytes(combine(op, build_from_sorted(a), build_from_sorted(b)));
    };
    const std::vector<Byte> here = result();
    parallel::force_threads(2);
    simd::use(simd::portable());
    const bool same_bytes = result() == here;
    parallel::force_threads(GetParam().threads);
    simd::use(GetParam().target);
    RC_ASSERT(same_bytes);
  });
}

TEST_P(TreeProperty, Accumulators) {
  for_all([](SetGenerator& generator) {
    const SetOp op = std::array{SetOp::kUnion, SetOp::kXor, SetOp::kIntersect}[generator.below(3)];
    Keys model = generator.keys();
    Accumulator accumulator(op, make_set(model, generator));
    for (std::uint64_t left = generator.below(8); left > 0; --left) {
      const Keys keys = generator.below(2) == 0 ? generator.few_keys(model) : generator.keys();
      model = expected(op, model, keys);
      if (op == SetOp::kUnion && generator.below(3) == 0) {
        for (const Key key : keys) accumulator.add(key);
      } else {
        accumulator.add(make_set(keys, generator));
      }
      if (generator.below(6) == 0) require_members(accumulator.result(), model);
    }
    require_members(accumulator.result(), model);
  });
}

struct Version {
  Set set;
  Model model;
};

Version next_version(const Version& from, const Version& other, SetGenerator& generator) {
  const Keys keys = keys_of(from.model);
  Keys batch = generator.few_keys(keys);
  const SetOp op = kOps[generator.below(4)];
  const auto with = [](const Set& set, const Keys& members) {
    return Version{set.owned(), {members.begin(), members.end()}};
  };
  switch (generator.below(12)) {
    case 0:
      return with(combine(op, from.set, other.set), expected(op, keys, keys_of(other.model)));
    case 1:
      return with(CountingSource::of(from.set)->set(), keys);
    case 2:
      return with(within(from.set, {batch.front(), kMaxKey}),
                  {from.model.lower_bound(batch.front()), from.model.end()});
    case 3:
    case 4:
      return with(batched_delete(from.set, batch), expected(SetOp::kExcept, keys, batch));
    case 5:
    case 6:
      return with(batched_insert(from.set, batch), expected(SetOp::kUnion, keys, batch));
    case 7:
    case 8: {
      if (op == SetOp::kIntersect) batch = expected(SetOp::kXor, keys, batch);
      return with(combine(op, from.set, build_from_sorted(batch)), expected(op, keys, batch));
    }
    default: {
      batch.insert(batch.end(), 2, batch.front());
      std::ranges::shuffle(batch, generator.random());
      const auto present = std::make_unique<bool[]>(batch.size());
      Model model = from.model;
      for (std::size_t i = 0; i < batch.size(); ++i) {
        present[i] = generator.below(2) == 0;
        model.erase(batch[i]);
        if (present[i]) model.insert(batch[i]);
      }
      return {apply_mixed(from.set, batch, present.get()).owned(), model};
    }
  }
}

void run_program(SetGenerator& generator, int steps) {
  std::vector<Version> versions;
  for (int i = 0; i < 3; ++i) {
    const Keys keys = generator.keys();
    versions.push_back({build_from_sorted(keys), {keys.begin(), keys.end()}});
  }
  for (int step = 0; step < steps; ++step) {
    const std::size_t from = generator.below(3);
    Version next = next_version(versions[from], versions[generator.below(3)], generator);
    require_members(next.set, keys_of(next.model));
    require_members(versions[from].set, keys_of(versions[from].model));
    versions[generator.below(4) == 0 ? generator.below(3) : from] = std::move(next);
  }
}

TEST_P(TreeProperty, ShortProgramsOnLiveVersions) {
  for_all([](SetGenerator& generator) { run_program(generator, GetParam().tiny ? 12 : 3); });
}

TEST_P(TreeProperty, LongProgramOnLiveVersions) {
  const Configured configured(GetParam());
  SetGenerator generator(static_cast<std::uint64_t>(GetParam().target) + 1,
                         GetParam().tiny ? 300 : 1500);
  EXPECT_NO_THROW(run_program(generator, GetParam().threads > 1 ? 200 : 600));
}

const auto kName = [](const auto& info) { return name_of(info.param); };
INSTANTIATE_TEST_SUITE_P(Serial, TreeProperty, ::testing::ValuesIn(configurations(false)), kName);
INSTANTIATE_TEST_SUITE_P(Parallel, TreeProperty, ::testing::ValuesIn(configurations(true)), kName);

}  // namespace
}  // namespace ist::testing
