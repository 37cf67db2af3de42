// Searches in a prepared set give what the tree gives.
#include "set/repeated_searches.h"

#include <gtest/gtest.h>

#include <algorithm>

#include "support.h"
#include "tree/builder.h"

namespace ist::testing {
namespace {

TEST(RepeatedSearches, AreRightInBothForms) {
  int exact = 0;
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    SetGenerator generator(seed, 2500);
    const Keys keys = generator.keys();
    if (keys.empty()) continue;
    const Set set = build_from_sorted(keys);
    Keys probes = generator.keys();
    for (const Key key : keys)
      probes.insert(probes.end(), {advance(key, -1), key, advance(key, 1)});
    probes.insert(probes.end(), {kMinKey, kMaxKey});

    const bool fits = MemberBits::bytes_for(set.bounds()) < PreparedSet::kMostBytes;
    exact += fits;
    const PreparedSet hashed(set, PreparedSet::Form::kHashed);
    const PreparedSet other(set, fits ? PreparedSet::Form::kExact : PreparedSet::Form::kHashed);
    for (const Key key : probes) {
      const bool wanted = std::ranges::binary_search(keys, key);
      ASSERT_EQ(hashed.has(key), wanted) << "seed " << seed << ", key " << key;
      ASSERT_EQ(other.has(key), wanted) << "seed " << seed << ", key " << key;
    }
  }
  EXPECT_GT(exact, 5);
}

TEST(RepeatedSearches, PrepareOnlyASetThatKeepsComing) {
  const Set set = build_from_run({1, 1000});
  RepeatedSearches searches;
  for (int i = 0; i < 255; ++i) ASSERT_TRUE(searches.has(set, 5, false));
  EXPECT_EQ(searches.prepared(), nullptr);
  EXPECT_FALSE(searches.has(set, 0, false));
  EXPECT_NE(searches.prepared(), nullptr);
}

TEST(RepeatedSearches, NoticeAnotherSet) {
  const Set set = build_from_run({1, 1000});
  RepeatedSearches searches;
  for (int i = 0; i < 1000; ++i) ASSERT_TRUE(searches.has(set, 5, false));
  EXPECT_FALSE(searches.has(build_from_run({6, 1000}), 5, false));
}

}  // namespace
}  // namespace ist::testing
