#include <rapidcheck.h>

#include "format/collector.h"
#include "format/compact.h"
#include "format_support.h"

namespace ist::fuzz {
namespace {

using enum ErrorKind;

Runs parsed(std::string_view text) { return runs_of(format::read_text(text)); }

std::string refusal(ErrorKind kind, std::string_view text) {
  SCOPED_TRACE(text.substr(0, 80));
  return expect_error(kind, [&] { format::read_text(text); });
}

TEST(Text, ReadsEverySpelling) {
  EXPECT_EQ(parsed("{}"), Runs{});
  EXPECT_EQ(parsed(" \t\n\v\f\r{ } "), Runs{});
  EXPECT_EQ(parsed("{3,1,2,2}"), (Runs{{1, 3}}));
  EXPECT_EQ(parsed("{1..5,-9 .. -7,4..6,8..8}"), (Runs{{-9, -7}, {1, 6}, {8, 8}}));
  EXPECT_EQ(parsed("{+5,007,-0,0000000000000000000000000009}"),
            (Runs{{0, 0}, {5, 5}, {7, 7}, {9, 9}}));
  EXPECT_EQ(parsed(R"({"1", " 2 " ,"4..5"})"), (Runs{{1, 2}, {4, 5}}));
  EXPECT_EQ(parsed("{9223372036854775807,-9223372036854775808}"),
            (Runs{{kMinKey, kMinKey}, {kMaxKey, kMaxKey}}));
}

// Far from the end of a text, digits are read eight at a time.
TEST(Text, ReadsNumbersOfEveryLengthInALongText) {
  const std::string rest = std::string(20, ' ') + "-1}";
  const auto text_of = [&](const std::string& first) { return "{" + first + "," + rest; };
  for (std::string digits = "9087654321012345678"; !digits.empty(); digits.pop_back()) {
    const Key key = std::stoll(digits);
    EXPECT_EQ(parsed(text_of(digits)), (Runs{{-1, -1}, {key, key}}));
    for (const char* stray : {"/", ":", "\xB5", "\xFA"}) refusal(kBadText, text_of(digits + stray));
  }
}

TEST(Text, RefusesBadSyntax) {
  for (const char* text :
       {"",        " ",         "1",      "{",          "}",       "{1",    "{1,",
        "{,}",     "{1,}",      "{,1}",   "{1,,2}",     "{1 2}",   "{1}}",  "{1}x",
        "{{1}}",   "{1.5}",     "{1.}",   "{1e3}",      "{1..}",   "{..1}", "{1...2}",
        "{1. .2}", "{1..2..3}", "{5..1}", "{-}",        "{- 1}",   "{--1}", "{0x10}",
        "{\"1}",   "{1\"}",     "{\"\"}", "{\"NULL\"}", "{nullx}", "[1,5]", "(1,5)"}) {
    refusal(kBadText, text);
  }
}

TEST(Text, RefusesNullsAndNumbersOutOfRange) {
  for (const char* text : {"{NULL}", "{1, null ,2}"}) refusal(kNullMember, text);
  for (const char* text : {"{9223372036854775808}", "{-9223372036854775809}",
                           "{18446744073709551617}", "{1..99999999999999999999999}"}) {
    refusal(kOutOfRange, text);
  }
  refusal(kLimit, "{0..9223372036854775807}");
  refusal(kLimit, "{-1,1..9223372036854775807}");
  EXPECT_EQ(format::read_text("{1..9223372036854775807,5}").cardinality(), kMaxMembers);
}

TEST(Text, MessageHasPositionAndShortAsciiExcerpt) {
  EXPECT_EQ(refusal(kBadText, "{1,\xC3\xA9" + std::string(5000, '7')),
            "invalid input syntax for type intset_ist: expected a whole number at position 4, "
            "near \"\\xc3\\xa97777777777777777777777...\"");
}

TEST(Text, ReadsLoneMember) {
  EXPECT_EQ(format::read_member(" -12 "), -12);
  for (const char* text : {"", "1.5", "1,2", "1..2", "\"1\""}) {
    expect_error(kBadText, [&] { format::read_member(text); });
  }
}

TEST(Text, PrintsEveryWidth) {
  for (Key power = 10;; power *= 10) {
    for (const Key key : {power - 1, power, -power, 1 - power}) {
      const std::string expected = '{' + std::to_string(key) + '}';
      EXPECT_EQ(text_of(set_of({{key, key}})), expected);
      EXPECT_EQ(folded_text_of(set_of({{key, key}})), expected);
    }
    if (power > kMaxKey / 10) break;
  }
}

TEST(Text, FoldsRunsOfThreeOrMore) {
  EXPECT_EQ(folded_text_of(Set()), "{}");
  EXPECT_EQ(folded_text_of(set_of({{kMinKey, -50}, {0, 0}, {2, 3}, {5, 7}})),
            "{-9223372036854775808..-50,0,2,3,5..7}");
}

TEST(Text, TurnsCompactAboveTheLimit) {
  const auto first_request = [](Key members) {
    struct Asked {
      std::size_t size;
    };
    try {
      format::write_text(set_of({{1, members}}),
                         [](std::size_t size) -> Byte* { throw Asked{size}; });
    } catch (const Asked& asked) {
      return asked.size;
    }
    return std::size_t{0};
  };
  EXPECT_GT(first_request(1 << 24), 100'000'000U);
  EXPECT_LT(first_request((1 << 24) + 1), 40U);
}

template <class SetOrMap>
void expect_measured_and_shortest(const SetOrMap& value) {
  const auto text = [&](auto write) {
    std::size_t length = 0;
    const ByteString room = written([&](auto out) { length = write(out); });
    return std::string(room.begin(), room.begin() + static_cast<std::ptrdiff_t>(length));
  };
  const std::string list = text([&](auto out) { return format::write_text(value, out); });
  const std::string compact =
      text([&](auto out) { return format::write_compact(format::BinaryForm(value), out); });
  EXPECT_TRUE(format::has_list_longer_than(value, list.size() - 1)) << list;
  EXPECT_FALSE(format::has_list_longer_than(value, list.size())) << list;
  EXPECT_EQ(text([&](auto out) { return format::write_shortest_text(value, out); }),
            compact.size() < list.size() ? compact : list);
}

TEST(Text, MeasuresAListExactly) {
  for (const char* set : {"{}", "{0}", "{1..9}", "{-1001..1001}", "{-9223372036854775808}",
                          "{5,999999999999999990..1000000000000000010,9223372036854775807}"}) {
    expect_measured_and_shortest(format::read_text(set));
  }
  for (const char* map : {"{}", "{1:2}", "{-20..20:-100,99..101:7}",
                          "{-9223372036854775808..-9223372036854775800:-9223372036854775808}"}) {
    expect_measured_and_shortest(format::read_map_text(map));
  }
  EXPECT_FALSE(format::has_list_longer_than(set_of({{0, 1 << 24}}), 0));
}

TEST(Text, RoundTrips) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed) {
    const Runs runs = random_runs(seed);
    const Set set = set_of(runs);
    RC_ASSERT(parsed(folded_text_of(set)) == runs);
    RC_ASSERT(parsed(compact_text_of(set)) == runs);
    if (set.cardinality() < 20000) RC_ASSERT(parsed(text_of(set)) == runs);
  }));
}

TEST(Text, LongInputCanBeCancelled) {
  for (const char filler : {' ', '0'}) {
    const std::string text = '{' + std::string(1 << 20, filler) + "1}";
    expect_cancelled(10, [&] { format::read_text(text); });
  }
  std::string list = "{1";
  while (list.size() < 1 << 20) list += ",1";
  expect_cancelled(10, [&] { format::read_text(list); });
  expect_cancelled(10, [] { text_of(set_of({{1, 1 << 20}})); });
}

TEST(Collector, FoldsBatchesOfKeysAndRuns) {
  format::Collector collector(0);
  constexpr Key kKeys = 2 * format::Collector::kBatch + 5;
  for (Key key = 0; key < kKeys; ++key) collector.add(key);
  for (Key key = -1100000; key < -9; ++key) collector.add(KeyRun{key, key + 1});
  EXPECT_EQ(runs_of(collector.finish()), (Runs{{-1100000, -9}, {0, kKeys - 1}}));
}

}  // namespace
}  // namespace ist::fuzz
