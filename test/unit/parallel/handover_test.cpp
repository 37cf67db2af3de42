#include "parallel/handover.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <random>
#include <vector>

#include "parallel/read_ahead.h"
#include "parallel_fixture.h"

namespace ist::parallel {
namespace {

std::vector<Byte> random_bytes(std::size_t size) {
  std::mt19937 random(size);
  std::vector<Byte> bytes(size);
  std::ranges::generate(bytes, random);
  return bytes;
}

TEST(StreamingWriter, WritesItsBytesAndNoOthersAtAnyAlignment) {
  const std::vector<Byte> source = random_bytes(1000);
  for (std::size_t start = 0; start < kCacheLine; ++start) {
    for (std::size_t piece = 0; piece <= 3 * kCacheLine; ++piece) {
      std::vector<Byte> written(source.size() + 2 * kCacheLine, 0xAB);
      std::vector<Byte> expected = written;
      StreamingWriter writer(&written[start]);
      std::size_t size = 0;
      for (const std::size_t more : {piece, std::size_t{0}, piece / 7, piece, piece % 5}) {
        writer.append({&source[size], more});
        size += more;
      }
      writer.finish();
      std::copy_n(source.begin(), size, &expected[start]);
      ASSERT_EQ(written, expected) << start << ' ' << piece;
    }
  }
}

// The share of 1,000 copies of 64 kB that go past the cache, if each way takes so long.
double share_past_cache(StoreChoice& choice, Duration plain, Duration past) {
  int count = 0;
  for (int i = 0; i < 1000; ++i) {
    count += choice.goes_past_cache();
    choice.note(64 << 10, choice.goes_past_cache() ? past : plain);
  }
  return count / 1000.0;
}

TEST(StoreChoice, FollowsTheQuickerWayAsItChanges) {
  StoreChoice choice;
  EXPECT_LT(share_past_cache(choice, 5000, 5000), 0.06);
  EXPECT_GT(share_past_cache(choice, 15000, 5000), 0.8);
  EXPECT_GT(share_past_cache(choice, 15000, 5000), 0.96);
  EXPECT_LT(share_past_cache(choice, 5000, 4500), 0.2);
}

using HandoverTest = ThreadsTest;

// It has enough bytes for trials of both ways.
TEST_P(HandoverTest, GivesTasksAllTheirBytes) {
  constexpr std::size_t kPiece = 1996;
  const std::vector<Byte> source = random_bytes(50 * kPiece);
  std::vector<std::vector<Byte>> copies(120, std::vector<Byte>(source.size()));
  std::atomic<std::size_t> equal{0};
  const auto read = [&](std::size_t task) {
    Handover out(copies[task].data(), source.size());
    for (std::size_t at = 0; at < source.size(); at += kPiece) out.append({&source[at], kPiece});
    EXPECT_EQ(out.finish(), copies[task].data() + source.size());
  };
  read_ahead(copies.size(), read, [&](std::size_t task) { equal += copies[task] == source; });
  EXPECT_EQ(equal, copies.size());
}

INSTANTIATE_TEST_SUITE_P(Threads, HandoverTest, thread_counts());

}  // namespace
}  // namespace ist::parallel
