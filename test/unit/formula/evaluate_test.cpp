// Random formulas against std::set, by each method, and what a formula reads and keeps.
#include "formula/evaluate.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <ios>
#include <memory>
#include <string>

#include "aggregate/formula_accumulator.h"
#include "batch/batch.h"
#include "format/formula_text.h"
#include "formula/pass.h"
#include "leaf/codec/bitmap.h"
#include "parallel/parallel_fixture.h"
#include "set/algebra.h"
#include "set/inspect.h"
#include "support.h"
#include "tree/builder.h"

namespace ist::testing {
namespace {

Model model_of(SetOp op, const Model& a, const Model& b) {
  const Keys keys = expected(op, keys_of(a), keys_of(b));
  return {keys.begin(), keys.end()};
}

void expect_members(const Set& set, const Model& model) {
  check(set);
  EXPECT_TRUE(members_of(set) == keys_of(model)) << set.cardinality() << " for " << model.size();
}

// Serial ids, at a density that suits any of the encodings.
Keys serial_ids(Random& random, Key first, std::uint64_t span) {
  const std::uint64_t gap = std::uint64_t{4} << random() % 11;
  const std::uint64_t run = random() % 4 == 0 ? gap / 8 + 1 : 1;
  Keys keys;
  for (std::uint64_t at = random() % gap; at + run <= span; at += 1 + random() % gap) {
    for (std::uint64_t left = 1 + random() % run; left > 0; --left)
      keys.push_back(advance(first, at++));
  }
  return keys;
}

// A few sets: flat, changed by a batch, or still in storage.
struct Inputs {
  Inputs(SetGenerator& generator, bool serial) {
    constexpr std::uint64_t kSpan = 6 * kBlockKeys + 77;
    constexpr Key kFirsts[] = {0, -70'000, kMinKey, kMaxKey - (kSpan - 1)};
    const Key first = kFirsts[generator.below(4)];
    for (std::uint64_t left = 3 + generator.below(4); left > 0; --left) {
      Keys keys = serial ? serial_ids(generator.random(), first, kSpan) : generator.keys();
      const Keys few = generator.few_keys(keys);
      if (generator.below(4) == 0) keys = expected(SetOp::kUnion, keys, few);
      if (generator.below(12) == 0) keys.clear();
      Set set = build_from_sorted(keys);
      if (generator.below(4) == 0) {
        set = batched_delete(set, few);
        keys = expected(SetOp::kExcept, keys, few);
      } else if (generator.below(2) == 0) {
        set = CountingSource::of(set)->set();
      }
      sets.push_back(set);
      models.emplace_back(keys.begin(), keys.end());
    }
  }

  std::vector<Set> sets;
  std::vector<Model> models;
};

struct Drawn {
  Term* term;
  Model model;
};

Drawn draw_term(Random& random, const std::vector<Drawn>& inputs, int depth, Expression& all) {
  if (depth == 0 || random() % 4 == 0) return inputs[random() % inputs.size()];
  constexpr SetOp kOps[] = {SetOp::kUnion, SetOp::kIntersect, SetOp::kXor, SetOp::kIntersect};
  const SetOp op = kOps[random() % 4];
  Drawn result = draw_term(random, inputs, depth - 1, all);
  std::vector<Term*> operands{result.term};
  std::vector<Term*> excluded;
  for (std::uint64_t left = 1 + random() % 3; left > 0; --left) {
    const Drawn next = draw_term(random, inputs, depth - 1, all);
    const bool excludes = op == SetOp::kIntersect && random() % 2 == 0;
    (excludes ? excluded : operands).push_back(next.term);
    result.model = model_of(excludes ? SetOp::kExcept : op, result.model, next.model);
  }
  result.term = all.add(op, operands, excluded);
  return result;
}

void expect_each_method_agrees(const Inputs& inputs, std::uint64_t seed) {
  for (int method = 0; method < 3; ++method) {
    Expression expression;
    std::vector<Drawn> leaves;
    for (std::size_t i = 0; i < inputs.sets.size(); ++i)
      leaves.push_back({expression.add(inputs.sets[i]), inputs.models[i]});
    Random random(seed);
    const Drawn root = draw_term(random, leaves, 1 + static_cast<int>(seed % 3), expression);
    if (method == 0) {
      expect_members(evaluate(expression, root.term, Build::kWhenNeeded), root.model);
    } else if (method == 1) {
      EXPECT_EQ(count_members(expression, root.term), root.model.size());
    } else if (root.term != nullptr) {
      expression.plan();
      expect_members(evaluate_in_one_pass(*root.term, Build::kNow), root.model);
      EXPECT_EQ(count_in_one_pass(*root.term), root.model.size());
    }
  }
}

void check_random_expressions(bool parallel) {
  std::uint64_t seed = 0;
  for (const Configuration& configuration : configurations(parallel)) {
    const Configured configured(configuration);
    for (int round = 0; round < 16; ++round, ++seed) {
      SCOPED_TRACE(name_of(configuration) + ", seed " + std::to_string(seed));
      SetGenerator generator(seed, configuration.tiny ? 300 : 3000);
      expect_each_method_agrees(Inputs(generator, round % 4 == 0), seed);
    }
  }
}

TEST(Expressions, AgreeWithStdSet) { check_random_expressions(false); }
TEST(Expressions, AgreeWithStdSetInParallel) { check_random_expressions(true); }

// A formula's text, and the ids of a universe for which it holds.
struct Written {
  std::string text;
  Model holds;
};

Written draw_formula(Random& random, const std::vector<Model>& names, const Model& universe,
                     int depth) {
  Written result;
  if (depth == 0 || random() % 4 == 0) {
    const std::size_t name = random() % names.size();
    result = {"n" + std::to_string(name), names[name]};
  } else {
    // An OR of ANDs, which needs no parentheses inside.
    for (std::uint64_t ors = 1 + random() % 3; ors > 0; --ors) {
      Model all = universe;
      for (std::uint64_t ands = 1 + random() % 3; ands > 0; --ands) {
        const Written next = draw_formula(random, names, universe, depth - 1);
        all = model_of(SetOp::kIntersect, all, next.holds);
        result.text += next.text + (ands == 1 ? "" : random() % 2 == 0 ? " And " : "&");
      }
      result.holds = model_of(SetOp::kUnion, result.holds, all);
      result.text += ors == 1 ? "" : random() % 2 == 0 ? " OR " : "|";
    }
    result.text = '(' + result.text + ')';
  }
  while (random() % 4 == 0) {
    result = {(random() % 2 == 0 ? "not " : "!") + result.text,
              model_of(SetOp::kExcept, universe, result.holds)};
  }
  return result;
}

TEST(Formulas, AgreeWithStdSet) {
  int evaluated = 0;
  int refused = 0;
  for (std::uint64_t seed = 0; seed < 150; ++seed) {
    const Configured configured({simd::best(), 1 + static_cast<int>(seed % 3), seed % 2 == 0});
    SetGenerator generator(seed, 200);
    const Inputs rows(generator, seed % 25 == 0);
    std::vector<Model> names(4);
    std::vector<std::size_t> name_of_row;
    Model universe;
    for (const Model& row : rows.models) {
      names[name_of_row.emplace_back(generator.below(4))].insert(row.begin(), row.end());
      universe.insert(row.begin(), row.end());
    }
    Key outsider = 123;
    while (!universe.insert(outsider).second) ++outsider;

    const Written written = draw_formula(generator.random(), names, universe, 2);
    SCOPED_TRACE(written.text + ", seed " + std::to_string(seed));
    if (written.holds.contains(outsider)) {
      EXPECT_THROW(format::read_formula(written.text), Error);
      ++refused;
      continue;
    }
    const auto formula = std::make_shared<const Formula>(format::read_formula(written.text));
    FormulaAccumulator halves[] = {FormulaAccumulator(formula), FormulaAccumulator(formula)};
    for (std::size_t row = 0; row < rows.sets.size(); ++row) {
      if (const auto name = formula->find("n" + std::to_string(name_of_row[row])))
        halves[row % 2].add(*name, rows.sets[row], Readable::kToTheEnd);
      if (generator.below(8) == 0) halves[0].cardinality();
    }
    halves[0].add(halves[1]);
    EXPECT_EQ(halves[0].cardinality(), written.holds.size());
    expect_members(halves[0].result(), written.holds);
    ++evaluated;
  }
  EXPECT_GT(evaluated, 50);
  EXPECT_GT(refused, 20);
}

Set random_ids(std::uint64_t seed, std::size_t count, std::uint64_t below = 4'000'000) {
  Random random(seed);
  Keys keys(count);
  for (Key& key : keys) key = static_cast<Key>(random() % below);
  return build_from_keys(keys);
}

// The name n0 stands for the first set, and so on.
FormulaAccumulator with_sets(const std::string& text, const std::vector<Set>& sets) {
  const auto formula = std::make_shared<const Formula>(format::read_formula(text));
  FormulaAccumulator all(formula);
  for (std::size_t i = 0; i < sets.size(); ++i)
    all.add(formula->find("n" + std::to_string(i)).value(), sets[i], Readable::kToTheEnd);
  return all;
}

class StoredInputs : public parallel::ThreadsTest {
 protected:
  void SetUp() override {
    ThreadsTest::SetUp();
    tuning.task_bytes = 16 << 10;
    for (const Set& set : sets) sources.push_back(CountingSource::of(set));
  }

  FormulaAccumulator within(const Set& last) const {
    return with_sets("(n0 | n1) & !n2 & n3",
                     {sources[0]->set(), sources[1]->set(), sources[2]->set(), last});
  }
  Keys wanted(const Set& last) const {
    const Set either = combine(SetOp::kUnion, sets[0], sets[1]);
    return members_of(combine(SetOp::kIntersect, combine(SetOp::kExcept, either, sets[2]), last));
  }
  double share_read() const {
    double read = 0;
    double all = 0;
    for (const auto& source : sources) {
      read += static_cast<double>(source->bytes_read());
      all += static_cast<double>(source->footprint());
    }
    return read / all;
  }

  const std::vector<Set> sets{random_ids(1, 900'000), random_ids(2, 150'000),
                              random_ids(3, 500'000)};
  std::vector<Ref<CountingSource>> sources;
};
INSTANTIATE_TEST_SUITE_P(Parallel, StoredInputs, parallel::thread_counts());

TEST_P(StoredInputs, AreReadOnceAndNeverWhole) {
  const Set last = random_ids(4, 600'000);
  EXPECT_EQ(members_of(within(last).result()), wanted(last));
  EXPECT_LT(share_read(), 1.1);
  for (const auto& source : sources) EXPECT_FALSE(source->has_whole());
}

TEST_P(StoredInputs, AreHardlyReadBesideATinySet) {
  const Set last = random_ids(4, 6);
  EXPECT_EQ(members_of(within(last).result()), wanted(last));
  EXPECT_LT(share_read(), 0.1);
}

TEST_P(StoredInputs, AreNotReadBetweenClusters) {
  const Set last = combine(SetOp::kUnion, build_from_run({100'000, 300'000}),
                           build_from_run({3'500'000, 3'700'000}));
  EXPECT_EQ(members_of(within(last).result()), wanted(last));
  EXPECT_LT(share_read(), 0.3);
}

TEST_P(StoredInputs, PassOnTheErrorOfARead) {
  for (const std::size_t tenths : {1, 5, 9}) {
    sources[2]->fail_beyond(sets[2].approximate_bytes() * tenths / 10);
    EXPECT_THROW(within(sets[0]).cardinality(), std::ios_base::failure);
  }
}

TEST_P(StoredInputs, GiveAnErrorOrASoundSetWhenDamaged) {
  Random random(5);
  const std::vector<Byte> sound = stored_bytes(sets[1]);
  int errors = 0;
  for (int round = 0; round < 150; ++round) {
    std::vector<Byte> bytes = sound;
    bytes[1 + random() % (round % 2 == 0 ? 700 : bytes.size() - 1)] ^= 1 << random() % 8;
    sources[1] = Ref<CountingSource>::adopt(new CountingSource(bytes));
    try {
      check(within(sets[0]).result());
    } catch (const Error& error) {
      EXPECT_EQ(error.kind(), ErrorKind::kDamaged);
      ++errors;
    }
  }
  EXPECT_GT(errors, 30);
}

bool takes_one_pass(SetOp op, const std::vector<Set>& sets) {
  Expression expression;
  const Term* root = expression.add(op, sets);
  expression.plan();
  return suits_pass(root->estimate, Wanted::kCount);
}

TEST(Formulas, TakeOnePassOnlyWhereBitmapsPay) {
  std::vector<Set> serial;
  std::vector<Set> outliers;
  std::vector<Set> hashes;
  std::vector<Set> runs;
  for (int i = 0; i < 8; ++i) {
    serial.push_back(random_ids(i, 100'000));
    outliers.push_back(combine(SetOp::kUnion, serial.back(), random_ids(i, 3, kMaxKey)));
    hashes.push_back(random_ids(i, 10'000, kMaxKey));
    runs.push_back(build_from_run({i, Key{1} << 40}));
  }
  EXPECT_TRUE(takes_one_pass(SetOp::kUnion, serial));
  EXPECT_TRUE(takes_one_pass(SetOp::kUnion, outliers));
  EXPECT_FALSE(takes_one_pass(SetOp::kUnion, hashes));
  EXPECT_FALSE(takes_one_pass(SetOp::kUnion, runs));
  serial.push_back(runs.front());
  EXPECT_FALSE(takes_one_pass(SetOp::kUnion, serial));

  // The serial ids among them still take one together.
  Expression expression;
  const Term* root = expression.add(SetOp::kUnion, serial);
  expression.plan();
  ASSERT_EQ(root->operands.size(), 2U);
  EXPECT_TRUE(suits_pass(root->operands.back()->estimate, Wanted::kSet));
}

TEST(Formulas, NeedNoSetPastTheLimitForASmallResult) {
  const Set low = build_from_run({kMinKey + 5, -2});
  const Set high = build_from_run({2, kMaxKey});
  const Set middle = build_from_run({-9, 9});
  EXPECT_EQ(with_sets("(n0 | n1) & n2", {low, high, middle}).cardinality(), 16U);
  EXPECT_EQ(members_of(with_sets("n2 & !n0 & !n1", {low, high, middle}).result()),
            (Keys{-1, 0, 1}));
  EXPECT_THROW(with_sets("n0 | n1", {low, high}).cardinality(), Error);
}

TEST(Formulas, OfTinySetsNeedNotNameEachOrStartWithOneThatIsKept) {
  const std::vector<Set> sets{build_from_run({1, 6}), build_from_run({3, 4}),
                              build_from_run({6, 9}), Set()};
  EXPECT_EQ(members_of(with_sets("!n1 & !n3 & n0 & !n2", sets).result()), (Keys{1, 2, 5}));
  EXPECT_EQ(members_of(with_sets("n3 | n1 | n2 & n0 | n1", sets).result()), (Keys{3, 4, 6}));
  EXPECT_EQ(with_sets("n0 & n1 & n2 | n3 & n0", sets).cardinality(), 0U);
  EXPECT_EQ(with_sets("!(!n0 & !n2) & !(n1 | n3)", sets).cardinality(), 7U);
}

TEST(Formulas, IntersectByBytesAndKeepTheOrderOfSimilarSets) {
  const auto first_of = [](const std::vector<Set>& sets) {
    Expression expression;
    const Term* root = expression.add(SetOp::kIntersect, sets);
    expression.plan();
    return root->operands.front()->set.cardinality();
  };
  const Set dense = random_ids(1, 900'000, 900'000);
  const Set thinner = random_ids(2, 300'000, 900'000);
  const Set hashes = random_ids(3, 100'000, kMaxKey);
  EXPECT_EQ(first_of({hashes, dense, thinner}), dense.cardinality());
  EXPECT_EQ(first_of({hashes, thinner, dense}), thinner.cardinality());
  EXPECT_EQ(first_of({build_from_run({0, Key{1} << 40}), hashes}), hashes.cardinality());
}

// A union skips a leaf where this is true.
TEST(Stripes, AreFullOnlyWithoutAHole) {
  constexpr std::uint64_t kBits = 2560;
  for (std::uint64_t hole = 0; hole < kBits; ++hole) {
    std::vector<std::uint64_t> words(kBits / 64, ~std::uint64_t{0});
    words[hole / 64] ^= std::uint64_t{1} << hole % 64;
    const Bitmap<std::uint64_t> bitmap{words.data(), 0};
    for (const std::uint64_t first : {0, 5, 63, 64, 130}) {
      for (const std::uint64_t last : {5, 63, 64, 140, 1087, 1088, 1152, 2500, 2559}) {
        if (first > last) continue;
        ASSERT_EQ(bitmap.has_all(first, last), hole < first || hole > last)
            << hole << ' ' << first << ' ' << last;
      }
    }
  }
}

TEST(Formulas, WorkAtTheirLimits) {
  // n0 & !(n1 & !(n2 & ...)), where set i starts at i: what is left are the even numbers.
  std::string deep;
  std::vector<Set> sets;
  for (std::size_t i = 0; i <= kMaxFormulaLevels; ++i) {
    deep += (i == 0 ? "n" : " & !(n") + std::to_string(i);
    sets.push_back(build_from_run({static_cast<Key>(i), kMaxFormulaLevels}));
  }
  const Keys evens =
      members_of(with_sets(deep + std::string(kMaxFormulaLevels, ')'), sets).result());
  ASSERT_EQ(evens.size(), kMaxFormulaLevels / 2 + 1);
  EXPECT_TRUE(std::ranges::all_of(evens, [](Key key) { return key % 2 == 0; }));

  std::string wide = "n0";
  sets = {build_from_run({0, Key{1} << 40})};
  for (std::size_t i = 1; i < kMaxFormulaNames; ++i) {
    wide += "&!n" + std::to_string(i);
    const auto key = static_cast<Key>(i * 2'654'435'761 % 1'000'000'007);
    sets.push_back(build_from_run({key, key}));
  }
  EXPECT_EQ(with_sets(wide, sets).cardinality(), (std::uint64_t{1} << 40) + 2 - kMaxFormulaNames);
}

TEST(Formulas, HoldManyRowsInLittleMoreThanTheirUnions) {
  std::string text = "n0";
  for (int i = 1; i < 100; ++i) text += "|n" + std::to_string(i);
  FormulaAccumulator all(std::make_shared<const Formula>(format::read_formula(text)));
  const Set row = random_ids(1, 1000, 100'000);
  std::size_t peak = 0;
  for (std::uint32_t i = 0; i < 30'000; ++i) {
    all.add(i % 100, row, Readable::kInCall);
    peak = std::max(peak, all.memory_bytes());
  }
  EXPECT_LT(peak, std::size_t{10} << 20);
  EXPECT_EQ(all.cardinality(), row.cardinality());
}

TEST(ManySets, AreAccumulatedReadOrUnread) {
  for (std::uint64_t seed = 0; seed < 90; ++seed) {
    const Configured configured({simd::best(), 1, seed % 2 == 0});
    constexpr SetOp kOps[] = {SetOp::kUnion, SetOp::kIntersect, SetOp::kXor};
    const SetOp op = kOps[seed % 3];
    SetGenerator generator(seed, 400);
    const Inputs rows(generator, seed % 5 == 0);
    Accumulator accumulator(op, rows.sets[0], Readable::kToTheEnd);
    Model model = rows.models[0];
    for (std::size_t row = 1; row < rows.sets.size(); ++row) {
      accumulator.add(rows.sets[row], row % 3 == 0 ? Readable::kInCall : Readable::kToTheEnd);
      model = model_of(op, model, rows.models[row]);
      if (generator.below(4) == 0) {
        EXPECT_EQ(accumulator.cardinality(), model.size()) << seed;
      }
    }
    EXPECT_EQ(accumulator.cardinality(), model.size()) << seed;
    expect_members(accumulator.result(), model);
  }
}

// Each set is a range with a hole, so the intersection grows in bytes, and most sets wait.
TEST(ManySets, HaveAnIntersectionThatGrows) {
  const Set all = build_from_run({0, Key{1} << 40});
  Accumulator accumulator(SetOp::kIntersect, all);
  Keys holes;
  for (Key i = 1; i <= 5000; ++i) {
    const Key hole = holes.emplace_back(i * 2'654'435'761 % 1'000'000'007);
    accumulator.add(combine(SetOp::kExcept, all, build_from_run({hole, hole})));
  }
  std::ranges::sort(holes);
  EXPECT_EQ(members_of(combine(SetOp::kExcept, all, accumulator.result())), holes);
  accumulator.add(build_from_run({-5, 5}));
  accumulator.add(Set());
  EXPECT_TRUE(accumulator.is_settled());
  EXPECT_EQ(accumulator.cardinality(), 0U);
}

}  // namespace
}  // namespace ist::testing
