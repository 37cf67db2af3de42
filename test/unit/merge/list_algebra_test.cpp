// The operators on decoded runs, at both limits of an offset, on every vector target.
#include "merge/list_algebra.h"

#include <gtest/gtest.h>

#include <bitset>
#include <limits>
#include <memory>

#include "support.h"

namespace ist::testing {
namespace {

constexpr std::size_t kUniverse = 704;
using Members = std::bitset<kUniverse>;

Members random_members(Random& random) {
  constexpr std::uint64_t kPercents[] = {1, 10, 50, 90, 99};
  const std::uint64_t percent = kPercents[random() % std::size(kPercents)];
  Members members;
  for (std::size_t i = 0; i < kUniverse; ++i) members[i] = random() % 100 < percent;
  members[0] = random() % 2 == 0;
  members[kUniverse - 1] = random() % 2 == 0;
  return members.set(1 + random() % (kUniverse - 2));
}

template <class T>
class List {
 public:
  List(const Members& members, T origin, bool as_runs) : as_runs_(as_runs) {
    for (std::size_t i = 0; i < kUniverse; ++i) {
      if (!members[i]) continue;
      if (!as_runs || i == 0 || !members[i - 1]) firsts_[count_++] = origin + i;
      lasts_[count_ - 1] = origin + i;
    }
    put_sentinels(firsts_ + count_);
    put_sentinels(lasts_ + count_);
  }

  Entries<T> entries() const { return {firsts_, as_runs_ ? lasts_ : firsts_, count_}; }

 private:
  bool as_runs_;
  std::size_t count_ = 0;
  Scratch<T, kUniverse> firsts_;
  Scratch<T, kUniverse> lasts_;
};

template <class T>
void expect_members(Entries<T> entries, T origin, const Members& wanted) {
  Scratch<T, kUniverse> keys;
  const std::size_t count =
      list_kernels<T>().expand(entries.firsts, entries.lasts, entries.count, keys);
  const List<T> list(wanted, origin, false);
  EXPECT_TRUE((Entries<T>{keys, keys, count}) == list.entries());
}

template <class T>
void check_runs(Random& random, T origin) {
  const auto algebra = std::make_unique<ListAlgebra<T>>();
  const Members a = random_members(random);
  const Members b = random_members(random);
  const List<T> runs(a, origin, true);
  for (const bool as_runs : {false, true}) {
    const List<T> other(b, origin, as_runs);
    expect_members(algebra->subtract_from_runs(runs.entries(), other.entries()), origin, a & ~b);
    // A sentinel equals the greatest offset, so an operand may have it only if both do.
    if (origin == 0 || a[kUniverse - 1] == b[kUniverse - 1])
      expect_members(algebra->intersect(runs.entries(), other.entries()), origin, a & b);
  }

  std::vector<std::uint64_t> words(kUniverse / 64);  // exact, for ASan
  for (std::size_t i = 0; i < kUniverse; ++i) words[i / 64] |= std::uint64_t{b[i]} << i % 64;
  const StoredBits<T> bits{reinterpret_cast<const Byte*>(words.data()), origin};
  expect_members(algebra->unite(runs.entries(), bits, origin, origin + (kUniverse - 1)), origin,
                 a | b);
}

template <class T>
void check_both_limits(Random& random) {
  check_runs<T>(random, 0);
  check_runs<T>(random, std::numeric_limits<T>::max() - (kUniverse - 1));
}

TEST(ListAlgebra, CombinesRunsWithKeysRunsAndBits) {
  Random random(1);
  for (const simd::Target target : simd::available()) {
    const Configured configured({target, 1, false});
    for (int i = 0; i < 300 && !HasFailure(); ++i) {
      check_both_limits<std::uint32_t>(random);
      check_both_limits<std::uint64_t>(random);
    }
  }
}

}  // namespace
}  // namespace ist::testing
