// Moving frames, against the same operator over the rows of each frame.
#include <gtest/gtest.h>

#include <deque>
#include <map>

#include "frames/moving_intersection.h"
#include "frames/moving_union.h"
#include "frames/moving_xor.h"
#include "set/algebra.h"
#include "set/inspect.h"
#include "support.h"
#include "tree/builder.h"

namespace ist::testing {
namespace {

// Rows share most of a common core, so that intersections are not empty and counts grow large.
Keys draw_row(SetGenerator& generator, const Keys& core) {
  if (generator.below(40) == 0) return generator.few_keys(core);
  const Keys kept = expected(SetOp::kExcept, core, generator.few_keys(core));
  return generator.below(3) == 0 ? kept : expected(SetOp::kUnion, kept, generator.keys());
}

Keys fold(SetOp op, const std::deque<Keys>& rows) {
  Keys result = rows.front();
  for (std::size_t i = 1; i < rows.size(); ++i) result = expected(op, result, rows[i]);
  return result;
}

template <class Frame>
void expect_frame(Frame& frame, const Keys& members, bool reads_set) {
  EXPECT_EQ(frame.cardinality(), members.size());
  if (!reads_set) return;
  check(frame.result());
  EXPECT_EQ(members_of(frame.result()), members);
}

TEST(MovingFrame, AgreesWithItsRowsAsItGrowsAndShrinks) {
  const Configured tiny({simd::best(), 1, true});
  for (std::uint64_t seed = 0; seed < 24; ++seed) {
    SetGenerator generator(seed, 100);
    const Keys core = generator.keys();
    const std::size_t widest = 2 + generator.below(40);
    // The counts leave the hash table at once, on the way, or never.
    const std::size_t most_keys = seed % 3 == 2 ? KeyCounts::kMostKeys : seed % 3 * 3 * core.size();
    MovingUnion any(most_keys);
    MovingXor odd(most_keys);
    MovingIntersection all(seed % 2 == 0 ? 0 : MovingIntersection::kWaitingBytes);
    std::deque<Keys> rows;
    for (int step = 0; step < 60; ++step) {
      for (auto n = generator.below(4); !rows.empty() && (n > 0 || rows.size() > widest);) {
        any.leave(build_from_sorted(rows.front()));
        all.leave();
        odd.leave(build_from_sorted(rows.front()));
        rows.pop_front();
        if (n > 0) --n;
      }
      for (auto n = generator.below(step < 40 ? 7 : 2); n > 0; --n) {
        // The bytes are gone by the time that the result is asked for, as a tuple's are.
        const auto bytes =
            stored_bytes(build_from_sorted(rows.emplace_back(draw_row(generator, core))));
        any.enter(Set::borrow(bytes));
        all.enter(Set::borrow(bytes));
        odd.enter(Set::borrow(bytes));
      }
      if (rows.empty()) continue;
      SCOPED_TRACE("seed " + std::to_string(seed) + ", step " + std::to_string(step));
      const bool reads_set = generator.below(step < 20 ? 12 : 2) == 0;
      expect_frame(any, fold(SetOp::kUnion, rows), reads_set);
      expect_frame(all, fold(SetOp::kIntersect, rows), reads_set);
      expect_frame(odd, fold(SetOp::kXor, rows), reads_set);
    }
  }
}

TEST(MovingFrame, CountsMoreKeysThanWaitAtOnce) {
  Random random(1);
  Keys keys(200000);
  for (Key& key : keys) key = static_cast<Key>(random() % (1 + random() % 50000));
  for (const std::size_t most_keys : {std::size_t{0}, std::size_t{20000}, KeyCounts::kMostKeys}) {
    MovingUnion frame(most_keys);
    for (const Key key : keys) frame.enter(key);
    std::size_t left = 0;
    for (const std::size_t end : {0, 1, 70000, 199000, 199999, 200000}) {
      for (; left < end; ++left) frame.leave(keys[left]);
      Keys rest(keys.begin() + static_cast<std::ptrdiff_t>(left), keys.end());
      expect_frame(frame, members_of(build_from_keys(rest)), true);
    }
  }
}

// Close keys get the array: also at the top of the range, beside far ones, and with large counts.
TEST(KeyCounts, AgreesWithAMap) {
  using Change = KeyCounts::Change;
  for (const bool flips : {false, true}) {
    for (const Key start : {Key{-3000}, kMaxKey - 19999}) {
      for (const std::uint64_t step : {std::uint64_t{1}, std::uint64_t{1} << 44}) {
        Random random(1);
        KeyCounts counts;
        std::map<Key, std::uint64_t> model;
        for (int i = 1; i <= 120'000; ++i) {
          const std::uint64_t choices = random() % 4 == 0 ? 1 + i / 10'000
                                        : i < 20'000      ? 20'000
                                                          : 30'000;
          const Key key = advance(start, random() % choices * step);
          const bool adds = random() % 8 < (i < 50'000 ? 7U : 1U);
          ASSERT_TRUE(counts.try_apply(flips  ? Change::kFlip
                                       : adds ? Change::kAdd
                                              : Change::kSubtract,
                                       key));
          std::uint64_t& count = model[key];
          count = flips ? count ^ 1 : adds ? count + 1 : count - (count != 0 ? 1 : 0);
          if (count == 0) model.erase(key);
          ASSERT_EQ(counts.size(), model.size());
          if (i % 30'000 > 1 && i != 45'000) continue;
          Keys all;
          Keys even;
          for (const auto& [member, times] : model) {
            all.push_back(member);
            if (times % 2 == 0) even.push_back(member);
          }
          ASSERT_EQ(members_of(counts.members()), all);
          ASSERT_EQ(members_of(counts.keys_where([](auto times) { return times % 2 == 0; })), even);
        }
      }
    }
  }
}

TEST(KeyCounts, RefusesManyRunsButTakesAnOddOne) {
  for (const KeyCounts::Change change : {KeyCounts::Change::kAdd, KeyCounts::Change::kFlip}) {
    KeyCounts of_runs;
    KeyCounts of_few;
    for (Key row = 0; row < 1000; ++row) {
      of_runs.try_apply(change, build_from_run({row << 20, (row << 20) + 1000}));
      EXPECT_TRUE(of_few.try_apply(
          change, build_from_run({row << 20, (row << 20) + (row % 100 == 99 ? 5000 : 9)})));
    }
    EXPECT_LT(of_runs.size(), 5000U);
  }
}

TEST(MovingFrame, ReplacesTheLargestSetWithAnother) {
  const Set negative = build_from_run({kMinKey, -2});
  MovingUnion frame;
  frame.enter(negative);
  ASSERT_EQ(frame.cardinality(), kMaxMembers);
  frame.leave(negative);
  frame.enter(build_from_run({1, kMaxKey}));
  EXPECT_EQ(frame.cardinality(), kMaxMembers);
  EXPECT_EQ(frame.result().bounds(), (ist::Run{1, kMaxKey}));
}

}  // namespace
}  // namespace ist::testing
