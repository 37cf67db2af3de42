#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <new>
#include <random>
#include <vector>

#include "parallel/parallel_fixture.h"
#include "parallel/parallel_for.h"
#include "sort/radix_sort.h"
#include "sort/sort.h"

namespace ist::parallel {
namespace {

using Keys = std::vector<Key>;

struct Shape {
  const char* name;
  // From a random number, the key's position and the number of keys.
  std::uint64_t (*key)(std::uint64_t r, std::uint64_t i, std::uint64_t n);
};

constexpr std::uint64_t kTop = kMaxKey;
constexpr std::uint64_t kMix = 0x9E3779B97F4A7C15;

constexpr Shape kShapes[] = {
    {"wide", [](auto r, auto, auto) { return r; }},
    {"wide, some repeats", [](auto r, auto, auto n) { return r % (8 * n) * kMix; }},
    {"wide, few values", [](auto r, auto, auto) { return r % 5 * kMix; }},
    {"wide, in pairs", [](auto r, auto, auto n) { return r % (n / 2 + 1) * kMix + (r >> 44); }},
    {"wide, in clusters", [](auto r, auto, auto n) { return r % (n / 20 + 1) * kMix + (r >> 44); }},
    {"32 bits around zero", [](auto r, auto, auto) { return (r >> 32) - (1U << 31); }},
    {"just 32 bits", [](auto r, auto, auto) { return r % 4 * 0x55555555; }},
    {"just over 32 bits", [](auto r, auto, auto) { return r % 5 << 30; }},
    {"dense at the top", [](auto r, auto, auto n) { return kTop - r % (2 * n); }},
    {"dense at the bottom", [](auto r, auto, auto n) { return kTop + 1 + r % (16 * n); }},
    {"dense at both ends", [](auto r, auto, auto n) { return kTop - n + r % (2 * n); }},
    {"dense islands", [](auto r, auto, auto n) { return (r >> 62 << 29) + r % n; }},
    {"every magnitude", [](auto r, auto, auto) { return r * kMix >> r % 64; }},
    {"one outlier, last", [](auto r, auto i, auto n) { return i + 1 == n ? kTop + 1 : r >> 40; }},
    {"mostly one value", [](auto r, auto, auto) { return r % 16 == 0 ? r : kTop; }},
    {"constant", [](auto, auto, auto) { return kTop; }},
    {"ascending", [](auto, auto i, auto) { return 3 * i; }},
    {"ascending with repeats", [](auto, auto i, auto) { return i / 3 << 40; }},
    {"a repeat between two tasks", [](auto, auto i, auto) { return i - (i >= 256 ? 1 : 0); }},
    {"a descent between two tasks", [](auto, auto i, auto) { return i % 256 * 1000 + i / 256; }},
    {"descending", [](auto, auto i, auto) { return -(i << 20); }},
};

Keys draw(const Shape& shape, std::size_t count) {
  std::mt19937_64 random(count);
  Keys keys(count);
  for (std::size_t i = 0; i < count; ++i) keys[i] = static_cast<Key>(shape.key(random(), i, count));
  return keys;
}

Keys distinct(Keys keys) {
  std::sort(keys.begin(), keys.end());
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  return keys;
}

Keys sorted(Keys keys) {
  keys.resize(sort_unique(keys));
  return keys;
}

void check_every_shape(std::size_t count, const std::vector<simd::Target>& targets) {
  for (const Shape& shape : kShapes) {
    const Keys keys = draw(shape, count);
    const Keys expected = distinct(keys);
    for (const simd::Target target : targets) {
      simd::use(target);
      ASSERT_TRUE(sorted(keys) == expected)
          << count << " keys, " << shape.name << ", " << simd::name(target);
    }
  }
}

using SmallSort = SettingsTest;

TEST_F(SmallSort, IsRightAtEverySizeAndAllocatesNothing) {
  const std::vector<simd::Target> targets = simd::available();
  memory::fail_allocation(1);
  for (std::size_t count = 0; count < 3000; count += count < 200 ? 1 : 397) {
    check_every_shape(count, targets);
  }
  EXPECT_TRUE(memory::fail_allocation(0));
}

TEST_F(SmallSort, IsRightWhereTheRadixSortStarts) {
  for (const std::size_t count : {kLeastRadixKeys - 1, kLeastRadixKeys, tuning.task_items}) {
    check_every_shape(count, simd::available());
  }
}

using Sort = ThreadsTest;
INSTANTIATE_TEST_SUITE_P(Parallel, Sort, thread_counts());

TEST_P(Sort, IsRightWithSmallTasks) {
  tuning.task_items = 256;
  for (const std::size_t count : {257, 12'345}) check_every_shape(count, simd::available());
  tuning.task_items = 1;
  check_every_shape(100, {simd::best()});
}

TEST_P(Sort, IsRightWithTheUsualTasks) { check_every_shape(70'001, {simd::best()}); }

TEST_P(Sort, RunsInsideATask) {
  tuning.task_items = 16;
  parallel_for(std::size(kShapes), [](std::size_t i) {
    const Keys keys = draw(kShapes[i], 2000);
    EXPECT_TRUE(sorted(keys) == distinct(keys)) << kShapes[i].name;
  });
}

TEST_P(Sort, PollsInProportionToItsWorkOnEveryShape) {
  static std::atomic<std::size_t> polls;
  tuning.task_items = 16;
  set_cancel_test([] { return ++polls == 0; });
  for (const Shape& shape : kShapes) {
    polls = 0;
    sorted(draw(shape, 20'000));
    EXPECT_GE(polls, 20'000 / (128 * tuning.task_items)) << shape.name;
  }
  set_cancel_test([] { return true; });
  EXPECT_THROW(sorted(draw(kShapes[0], 1000)), Cancelled);
}

TEST_P(Sort, ThrowsWhereverMemoryRunsOut) {
  tuning.task_items = 256;
  for (const Shape& shape : kShapes) {
    const Keys keys = draw(shape, 600);
    for (std::size_t nth = 1;; ++nth) {
      memory::fail_allocation(nth);
      try {
        ASSERT_TRUE(sorted(keys) == distinct(keys)) << shape.name;
        EXPECT_TRUE(memory::fail_allocation(0)) << shape.name << " hid a failure";
        break;
      } catch (const std::bad_alloc&) {
        ASSERT_FALSE(memory::fail_allocation(0));
      }
    }
  }
}

}  // namespace
}  // namespace ist::parallel
