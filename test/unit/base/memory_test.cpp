#include "base/memory.h"

#include <gtest/gtest.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <new>
#include <random>
#include <thread>
#include <vector>

#include "hooks/failing_allocations.h"

namespace ist::memory {
namespace {

constexpr std::size_t kMegabyte = std::size_t{1} << 20;

bool is_mapped(void* page) { return msync(page, 1, MS_ASYNC) == 0; }

class LargeAllocations : public testing::Test {
 protected:
  void SetUp() override {
    if (!kMapsLargeAllocations) GTEST_SKIP() << "this build takes all blocks from malloc";
    drop_cache();
  }
};

TEST_F(LargeAllocations, AreAlignedForHugePagesAndCounted) {
  const std::size_t before = bytes_outside_malloc();
  for (const std::size_t bytes : {kLargeAllocation, 3 * kMegabyte + 1, 40 * kMegabyte}) {
    const Buffer<char> block(bytes);
    EXPECT_EQ(reinterpret_cast<std::uintptr_t>(block.data()) % (2 * kMegabyte), 0U);
    EXPECT_GE(bytes_outside_malloc(), before + bytes);
    block[bytes - 1] = 1;
  }
  EXPECT_EQ(bytes_outside_malloc(), before);
}

// The variable is read as the process starts, so the test starts another.
TEST_F(LargeAllocations, ArePoisonedWhenGlibcPoisonsItsOwn) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto count_intact = [] {
    int intact = 0;
    for (const std::size_t bytes : {kPooledAllocation, kLargeAllocation}) {
      auto* block = static_cast<char*>(allocate(bytes));
      block[bytes - 1] = 1;
      release(block, bytes);
      intact += block[bytes - 1] == 1 ? 1 : 0;
    }
    return intact;
  };
  setenv("MALLOC_PERTURB_", "1", 1);
  EXPECT_EXIT(_exit(count_intact()), testing::ExitedWithCode(0), "");
  unsetenv("MALLOC_PERTURB_");
}

TEST_F(LargeAllocations, AreReusedInPartsAndJoinedAgain) {
  Buffer<char> whole(8 * kMegabyte);
  const char* address = whole.data();
  whole[0] = 'x';
  whole = {};
  {
    const Buffer<char> first(2 * kMegabyte);
    const Buffer<char> second(3 * kMegabyte);
    EXPECT_EQ(first.data(), address);
    EXPECT_EQ(second.data(), address + 2 * kMegabyte);
  }
  EXPECT_EQ(Buffer<char>(8 * kMegabyte)[0], 'x');  // a new mapping would hold zeros
}

TEST_F(LargeAllocations, BelowAHugePageShareOne) {
  const Buffer<char> first(kLargeAllocation);
  const Buffer<char> second(kMegabyte);
  EXPECT_EQ(second.data(), first.data() + kLargeAllocation);
}

TEST_F(LargeAllocations, WaitForReuseOnlyUpToTheBound) {
  std::vector<void*> blocks(kCacheBytes / (2 * kMegabyte) + 8);
  for (void*& block : blocks) block = allocate(2 * kMegabyte);
  for (void* block : blocks) release(block, 2 * kMegabyte);
  EXPECT_EQ(std::ranges::count_if(blocks, is_mapped) * 2 * kMegabyte, kCacheBytes);
  drop_cache();
  EXPECT_EQ(std::ranges::count_if(blocks, is_mapped), 0);
}

TEST_F(LargeAllocations, LeaveTheCacheWhenAMappingFails) {
  void* block = allocate(2 * kMegabyte);
  release(block, 2 * kMegabyte);
  ASSERT_TRUE(is_mapped(block));
  EXPECT_THROW(allocate(std::size_t{1} << 62), std::bad_alloc);
  EXPECT_FALSE(is_mapped(block));
}

TEST_F(LargeAllocations, PooledOnesOverflowIntoMallocAndJoinAgain) {
  const std::size_t before = bytes_outside_malloc();
  std::minstd_rand random(1);
  std::vector<Buffer<char>> blocks;
  for (std::size_t bytes = 0; bytes < 2 * kPoolBytes; bytes += blocks.back().size()) {
    blocks.emplace_back(kPooledAllocation + random() % (4 * kPooledAllocation));
    std::ranges::fill(blocks.back(), static_cast<char>(blocks.back().size()));
  }
  EXPECT_GT(bytes_outside_malloc(), kPoolBytes - 5 * kPooledAllocation);
  EXPECT_LE(bytes_outside_malloc(), before + kPoolBytes);
  std::ranges::shuffle(blocks, random);
  for (; !blocks.empty(); blocks.pop_back()) {
    const Buffer<char>& block = blocks.back();
    ASSERT_EQ(std::ranges::count(block, static_cast<char>(block.size())), block.size());
  }
  EXPECT_EQ(bytes_outside_malloc(), before);
  const Buffer<char> largest(kLargeAllocation - 64);
  EXPECT_EQ(bytes_outside_malloc(), before + largest.size());
}

TEST(Memory, RefusesASizeThatWouldWrapAround) { EXPECT_THROW(allocate(SIZE_MAX), std::bad_alloc); }

TEST(Memory, NeverGivesTwoThreadsTheSameBytes) {
  const auto churn = [](char mark) {
    std::minstd_rand random(mark);
    for (int round = 0; round < 50; ++round) {
      const Buffer<char> block(1 + random() % (5 * kMegabyte));
      for (std::size_t i = 0; i < block.size(); i += kMegabyte) block[i] = mark;
      std::this_thread::yield();
      for (std::size_t i = 0; i < block.size(); i += kMegabyte) ASSERT_EQ(block[i], mark);
    }
  };
  std::thread other(churn, 'a');
  churn('b');
  other.join();
}

TEST(Memory, FailsTheChosenAllocationOnly) {
  EXPECT_FALSE(fail_allocation(2));
  EXPECT_NO_THROW(Buffer<char>(1));
  EXPECT_THROW(Buffer<char>(1), std::bad_alloc);
  EXPECT_NO_THROW(Buffer<char>(1));
  EXPECT_FALSE(fail_allocation(5));
  EXPECT_TRUE(fail_allocation(0));
}

TEST(Memory, CanFailOnWorkersOnly) {
  fail_allocation(1, true);
  EXPECT_NO_THROW(Buffer<char>(1));
  std::thread([] { EXPECT_THROW(Buffer<char>(1), std::bad_alloc); }).join();
  EXPECT_FALSE(fail_allocation(0));
}

}  // namespace
}  // namespace ist::memory
