#include <algorithm>
#include <memory>

#include "aggregate/accumulator.h"
#include "batch/batch.h"
#include "exercise.h"
#include "forms.h"
#include "run_model.h"
#include "set/algebra.h"
#include "set/inspect.h"
#include "set/order.h"
#include "tree/search.h"

namespace ist::fuzz {
namespace {

// An operation gives a sound set of the right members, or kLimit if there are too many.
void expect_runs(FunctionRef<Set()> operation, const Runs& expected, const char* claim) {
  const Count members = members_of(expected);
  try {
    const Set result = operation();
    check(result);
    ensure(result.cardinality() == members && runs_of(result) == expected, claim);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kLimit || members <= kMaxMembers) throw;
  }
}

// Ascending keys at and beside the ends of a few runs, and at the ends of the range.
std::vector<Key> probes_for(const Runs& runs) {
  std::vector<Key> keys = {kMinKey, 0, kMaxKey};
  for (std::size_t i = 0; i < runs.size(); i += runs.size() / 3 + 1) {
    const Run run = runs[i];
    const Key middle = advance(run.first, distance(run.first, run.last) / 2);
    keys.insert(keys.end(), {advance(run.first, -1), middle, run.last, advance(run.last, 1)});
  }
  std::sort(keys.begin(), keys.end());
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  return keys;
}

Runs runs_of_keys(const std::vector<Key>& keys) {
  Runs runs;
  for (const Key key : keys) runs.push_back({key, key});
  return normalized(runs);
}

void check_forms(const Set& set, const Runs& runs) {
  const ByteString stored = stored_bytes(set);
  expect_runs([&] { return Set::borrow(stored); }, runs, "stored form");
  expect_runs([&] { return format::read_binary(binary_of(set)); }, runs, "binary form");
  expect_runs([&] { return format::read_text(compact_text_of(set)); }, runs, "compact text");
  expect_runs([&] { return format::read_text(folded_text_of(set)); }, runs, "folded text");
  if (set.cardinality() <= 1 << 12 || set.cardinality() > format::kMaxListedMembers) {
    expect_runs([&] { return format::read_text(text_of(set)); }, runs, "text");
  }
  if (set.cardinality() <= 1 << 24) {
    constexpr auto kKeys = format::RoaringKeys::kSigned64;
    expect_runs([&] { return format::read_roaring(roaring_of(set, kKeys), kKeys); }, runs,
                "Roaring");
  }
  const Set rebuilt = set_of(runs);
  ensure(equal(set, rebuilt) && compare(set, rebuilt) == 0, "equality with a rebuilt set");
  ensure(hash(set, 7) == hash(rebuilt, 7), "hash of a rebuilt set");
  ensure(stats(set).members == set.cardinality(), "stats");
  draw(set, 3, [](const std::string& line) { ensure(!line.empty(), "drawing"); });
}

void check_search(const Set& set, const Runs& runs, Key key) {
  std::uint64_t at_most = 0;
  bool found = false;
  std::optional<Key> above;
  std::optional<Key> below;
  for (const Run run : runs) {
    if (run.first <= key) at_most += distance(run.first, std::min(run.last, key)) + 1;
    if (run.first < key) below = std::min(run.last, key - 1);
    if (run.last > key && !above) above = std::max(run.first, key + 1);
    found |= run.first <= key && key <= run.last;
  }
  ensure(contains(set, key) == found, "contains");
  ensure(rank(set, key) == at_most && count_within(set, {kMinKey, key}) == at_most, "rank");
  ensure(successor(set, key) == above && predecessor(set, key) == below, "neighbours");
  if (at_most > 0) ensure(select(set, at_most - 1) == (found ? key : below), "select");
}

void check_parts(const Set& set, const Runs& runs, Run range) {
  const Runs inside = combined(SetOp::kIntersect, runs, {range});
  expect_runs([&] { return within(set, range); }, inside, "within");
  const std::uint64_t take = members_of(inside);
  expect_runs([&] { return slice(set, rank(set, range.last) - take, take); }, inside, "slice");
}

// Two ascending lists first differ at the least key that only one of them has.
int expected_order(const Runs& a, const Runs& b) {
  const Runs differing = combined(SetOp::kXor, a, b);
  if (differing.empty()) return 0;
  const Key key = differing[0].first;
  const bool in_a = !combined(SetOp::kIntersect, a, {{key, key}}).empty();
  const Runs& other = in_a ? b : a;
  const bool other_goes_on = !other.empty() && other.back().last > key;
  return in_a == other_goes_on ? -1 : 1;
}

void check_operators(const Set& a, const Runs& a_runs, const Set& b, const Runs& b_runs) {
  for (const SetOp op : kSetOps) {
    expect_runs([&] { return combine(op, a, b); }, combined(op, a_runs, b_runs), "combine");
  }
  const Runs only_b = combined(SetOp::kExcept, b_runs, a_runs);
  expect_runs([&] { return combine(SetOp::kExcept, b, a); }, only_b, "except, swapped");
  const Count common = members_of(b_runs) - members_of(only_b);
  ensure(intersection_size(a, b) == common && overlaps(a, b) == (common > 0), "common members");
  ensure(includes(a, b) == only_b.empty() && includes(b, a) == (common == a.cardinality()),
         "includes");
  const int order = compare(a, b);
  ensure((order > 0) - (order < 0) == expected_order(a_runs, b_runs), "compare");
  ensure(equal(a, b) == (order == 0), "equal");
  const auto accumulate = [&] {
    Accumulator accumulator(SetOp::kUnion, a);
    accumulator.add(b);
    return accumulator.result();
  };
  expect_runs(accumulate, combined(SetOp::kUnion, a_runs, b_runs), "accumulator");
}

void check_batches(const Set& set, const Runs& runs, const std::vector<Key>& keys) {
  const Runs batch = runs_of_keys(keys);
  expect_runs([&] { return batched_insert(set, keys); }, combined(SetOp::kUnion, runs, batch),
              "insert");
  expect_runs([&] { return batched_delete(set, keys); }, combined(SetOp::kExcept, runs, batch),
              "delete");
  const auto flags = std::make_unique<bool[]>(keys.size());
  contains_each(set, keys, flags.get());
  for (std::size_t i = 0; i < keys.size(); ++i) {
    ensure(flags[i] == contains(set, keys[i]), "contains_each");
    flags[i] = !flags[i];
  }
  expect_runs([&] { return apply_mixed(set, keys, flags.get()); },
              combined(SetOp::kXor, runs, batch), "mixed batch");
}

}  // namespace

void exercise_sound(const Set& set) {
  check(set);
  const Runs runs = runs_of(set);
  ensure(runs == normalized(runs) && set.cardinality() == members_of(runs), "runs");
  ensure(set.empty() == runs.empty(), "empty");
  if (!set.empty()) ensure(set.bounds() == Run{runs.front().first, runs.back().last}, "bounds");
  check_forms(set, runs);

  const std::vector<Key> keys = probes_for(runs);
  for (const Key key : keys) check_search(set, runs, key);
  const Run middle{keys[keys.size() / 3], keys[keys.size() * 2 / 3]};
  check_parts(set, runs, middle);
  check_batches(set, runs, keys);

  const Runs few = runs_of_keys(keys);
  check_operators(set, runs, set_of(few), few);
  if (members_of({middle}) <= kMaxMembers) check_operators(set, runs, set_of({middle}), {middle});
  if (!set.empty() && runs.back().last <= kMaxKey - 3) {
    Runs moved = runs;
    for (Run& run : moved) run = {run.first + 3, run.last + 3};
    expect_runs([&] { return shift(set, 3); }, moved, "shift");
    check_operators(set, runs, shift(set, 3), moved);
  }
}

}  // namespace ist::fuzz
