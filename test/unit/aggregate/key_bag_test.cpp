// Streams that are long enough for a bag's bitmap to be made, widened and dropped.
#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <string>

#include "aggregate/key_bag.h"
#include "set/inspect.h"
#include "support.h"
#include "tree/builder.h"

namespace ist::testing {
namespace {

constexpr std::size_t kNoBudget = SIZE_MAX;

// Each gives the key of row i.
using Stream = std::function<Key(Random&, Key)>;

Key below(Random& random, std::uint64_t limit) { return static_cast<Key>(random() % limit); }

const std::map<std::string, Stream> kStreams = {
    {"dense", [](Random& random, Key /*i*/) { return below(random, 300000) - 1000; }},
    {"rising", [](Random& random, Key i) { return 7 * i + below(random, 5000); }},
    {"falling", [](Random& random, Key i) { return -7 * i - below(random, 5000); }},
    {"up to the greatest",
     [](Random& random, Key i) {
       return kMaxKey - std::max<Key>(100000 - i, 0) - below(random, 999);
     }},
    {"down to the least",
     [](Random& random, Key i) {
       return kMinKey + std::max<Key>(100000 - i, 0) + below(random, 999);
     }},
    {"dense with outliers",
     [](Random& random, Key i) { return i % 5000 == 4999 ? Key(random()) : below(random, 20000); }},
    {"dense, then far away",
     [](Random& random, Key i) { return (i / 50000 << 40) + below(random, 9000); }},
    {"hashes", [](Random& random, Key /*i*/) { return Key(random()); }},
    {"a few hashes",
     [](Random& random, Key /*i*/) { return Key(random() % 900 * 0xD6E8FEB86659FD93); }},
    {"ascending", [](Random& /*random*/, Key i) { return i / 2 * 1001; }},
    {"consecutive", [](Random& /*random*/, Key i) { return i; }},
};

void add(KeyBag& bag, Key key, std::size_t budget) {
  while (!bag.try_add(key)) bag.make_room(budget);
}

TEST(KeyBag, HoldsEachStreamThroughCompactionsAndResults) {
  Random random(1);
  for (const auto& [name, stream] : kStreams) {
    for (const Key rows : {0, 3, 64, 65, 5000, 150000}) {
      for (const bool is_disturbed : {false, true}) {
        SCOPED_TRACE(name + ", " + std::to_string(rows) + (is_disturbed ? ", disturbed" : ""));
        KeyBag bag;
        Keys all;
        for (Key i = 0; i < rows; ++i) {
          add(bag, all.emplace_back(stream(random, i)), is_disturbed ? 8000 : kNoBudget);
          if (!is_disturbed || random() % (rows / 3) != 0) continue;
          if (random() % 2 == 0) bag.compact();
          if (random() % 2 == 0) bag.cardinality();
          const Key other = all.emplace_back(stream(random, i / 2));
          bag.add(build_from_run({other, other}));
        }
        std::ranges::sort(all);
        all.erase(std::unique(all.begin(), all.end()), all.end());
        ASSERT_EQ(bag.cardinality(), all.size());
        check(bag.set());
        ASSERT_EQ(members_of(bag.set()), all);
      }
    }
  }
}

TEST(KeyBag, TakesMemoryByItsSetAndNotByItsRows) {
  Random random(2);
  for (const auto& [name, stream] : kStreams) {
    KeyBag bag;
    std::size_t peak = 0;
    for (Key i = 0; i < 1000000; ++i) {
      add(bag, stream(random, i), kNoBudget);
      peak = std::max(peak, bag.memory_bytes());
    }
    const std::size_t stored = bag.set().approximate_bytes();
    EXPECT_LT(peak, 8 * stored + (std::size_t{1} << 20)) << name;
    EXPECT_LT(bag.memory_bytes(), stored + 1000) << name;
  }
}

}  // namespace
}  // namespace ist::testing
