// The binary form, and the compact text that wraps it.
#include <rapidcheck.h>

#include "format_support.h"

namespace ist::fuzz {
namespace {

void expect_refused(const ByteString& bytes) {
  expect_error(ErrorKind::kBadBinary, [&] { format::read_binary(bytes); });
}

void expect_text_refused(const std::string& text) {
  SCOPED_TRACE(text.substr(0, 80));
  expect_error(ErrorKind::kBadText, [&] { format::read_text(text); });
}

TEST(Binary, RoundTrips) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed, bool tiny_leaves) {
    const TinyLeaves tiny(tiny_leaves);
    const Runs runs = random_runs(seed);
    RC_ASSERT(runs_of(format::read_binary(binary_of(set_of(runs)))) == runs);
  }));
}

TEST(Binary, RefusesEveryTruncationAndAnyExcess) {
  const TinyLeaves tiny;
  const Set set = set_of(scattered_runs(50));
  for (ByteString bytes = binary_of(set); !bytes.empty();) {
    bytes.pop_back();
    expect_refused(bytes);
  }
  ByteString longer = binary_of(set);
  longer.push_back(0);
  expect_refused(longer);
  for (std::string text = compact_text_of(set); !text.empty();) {
    text.pop_back();
    expect_text_refused(text);
  }
}

TEST(Binary, RefusesUnknownVersionsAndFalseCounts) {
  EXPECT_EQ(binary_of(Set()), (ByteString{1, 0}));
  expect_refused({0, 0});
  expect_refused({2, 0});
  expect_refused({1, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0x7F});
  expect_refused({'L', 0xFF, 0xFF, 0xFF, 0xFF});
  expect_refused({'L', 0, 0, 0});
  expect_refused({'L', 0, 0, 0, 0, 0});
}

TEST(Binary, RefusesLeavesOutOfOrder) {
  const ByteString once = binary_of(set_of({{5, 5}, {9, 9}}));
  ByteString twice = once;
  twice[1] = 2;
  twice.insert(twice.end(), once.begin() + 2, once.end());
  expect_refused(twice);
}

TEST(Binary, ReadsAPlainList) {
  EXPECT_TRUE(format::read_binary(ByteString{'L', 0, 0, 0, 0}).empty());
  const ByteString list = {'L', 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 1, 2, 0x80, 0, 0, 0, 0, 0, 0, 0};
  EXPECT_EQ(runs_of(format::read_binary(list)), (Runs{{kMinKey, kMinKey}, {258, 258}}));
}

TEST(Compact, IsStrictBase64) {
  EXPECT_EQ(compact_text_of(Set()), "ist:AQA=");
  EXPECT_TRUE(format::read_text(" ist:AQA=\r\n").empty());
  for (const char* text :
       {"ist:", "ist:AQA", "ist:AQB=", "ist:AQ==", "ist:A===", "ist:====", "ist:AQ=A",
        "ist:AQA=AQA=", "ist:AQAA", "ist:AgA=", "ist: AQA", "ist:A\377A="}) {
    expect_text_refused(text);
  }
}

TEST(Compact, SlidesItsBufferOverALongText) {
  const Runs runs = scattered_runs(300000);
  std::string text = compact_text_of(set_of(runs));
  ASSERT_GT(text.size(), 8 * format::kLookAhead);
  EXPECT_TRUE(runs_of(format::read_text(text)) == runs);
  expect_cancelled(100, [&] { format::read_text(text); });

  text[2'000'000] = '*';
  const std::string message = expect_error(ErrorKind::kBadText, [&] { format::read_text(text); });
  EXPECT_NE(message.find("at position 2000001,"), std::string::npos) << message;
}

}  // namespace
}  // namespace ist::fuzz
