#include "set/split/split.h"

#include <gtest/gtest.h>

#include <bit>
#include <cmath>

#include "set/inspect.h"
#include "support.h"
#include "tree/builder.h"

namespace ist::testing {
namespace {

// XXH64 of eight bytes, from its specification.
double position_of(Key key, std::uint64_t seed) {
  constexpr std::uint64_t kPrimes[] = {0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9,
                                       0x85EBCA77C2B2AE63, 0x27D4EB2F165667C5};
  std::uint64_t hash = seed + kPrimes[4] + 8;
  hash ^= std::rotl(static_cast<std::uint64_t>(key) * kPrimes[1], 31) * kPrimes[0];
  hash = std::rotl(hash, 27) * kPrimes[0] + kPrimes[3];
  hash = (hash ^ hash >> 33) * kPrimes[1];
  hash = (hash ^ hash >> 29) * kPrimes[2];
  return std::ldexp(static_cast<double>((hash ^ hash >> 32) >> 11), -53);
}

TEST(Split, KeepsTheMembersWithinItsBoundsOnAnyThreads) {
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    const bool tiny = seed % 4 != 0;
    const std::vector<simd::Target> targets = simd::available();
    const Configured configured({targets[seed / 4 % targets.size()], seed % 3 == 0 ? 3 : 1, tiny});
    SetGenerator generator(seed, tiny ? 600 : 40000);
    const Keys keys = generator.keys();
    if (keys.empty()) continue;
    // The bounds are positions of members, or the next numbers above.
    const std::uint64_t salt = generator.random()();
    const auto bound = [&] {
      const double position = position_of(keys[generator.below(keys.size())], salt);
      return generator.below(2) == 0 ? position : std::nextafter(position, 1);
    };
    const auto [low, high] = std::minmax({bound(), bound()});
    Keys within;
    for (const Key key : keys) {
      if (low <= position_of(key, salt) && position_of(key, salt) < high) within.push_back(key);
    }
    const Set arm = split(CountingSource::of(build_from_sorted(keys))->set(), low, high, salt);
    check(arm);
    EXPECT_TRUE(members_of(arm) == within) << seed;
  }
}

}  // namespace
}  // namespace ist::testing
