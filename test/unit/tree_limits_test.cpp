// Huge runs, the limit on members, and damaged stored bytes.
#include <gtest/gtest.h>

#include "support.h"
#include "tree/algebra.h"
#include "tree/batch.h"
#include "tree/builder.h"
#include "tree/inspect.h"
#include "tree/order.h"
#include "tree/search.h"

namespace ist::testing {
namespace {

template <class Body>
std::optional<ErrorKind> error_of(const Body& body) {
  try {
    body();
  } catch (const Error& error) {
    return error.kind();
  }
  return std::nullopt;
}

Set sparse_around_zero() {
  Keys keys;
  for (Key key = -5000; key < 5000; ++key) keys.push_back(key * 1001);
  return build_from_sorted(keys);
}

TEST(TreeLimits, NoOperatorWalksThroughARun) {
  constexpr Key kHuge = Key{1} << 61;
  const Set run = build_from_run({-kHuge, kHuge});
  const Set sparse = sparse_around_zero();
  const Set holed = combine(SetOp::kExcept, run, sparse);
  check(holed);
  EXPECT_EQ(holed.cardinality(), run.cardinality() - 10000);
  EXPECT_TRUE(equal(combine(SetOp::kXor, sparse, run), holed));
  EXPECT_TRUE(equal(combine(SetOp::kIntersect, run, sparse), sparse));
  EXPECT_EQ(stored_bytes(combine(SetOp::kUnion, holed, sparse)), stored_bytes(run));
  EXPECT_EQ(stored_bytes(combine(SetOp::kUnion, sparse, run)), stored_bytes(run));
  EXPECT_EQ(rank(holed, 0), kHuge + 1 - 5001);
  EXPECT_EQ(select(holed, holed.cardinality() - 1), kHuge);
  EXPECT_EQ(compare(run, holed), -1);
  EXPECT_NE(hash(run, 0), hash(holed, 0));
  EXPECT_EQ(shift(holed, 5).cardinality(), holed.cardinality());
}

TEST(TreeLimits, ASetHasFewerThanTwoToThe63Members) {
  const Set largest = build_from_run({1, kMaxKey});
  const Set negative = build_from_run({kMinKey + 1, -1});
  EXPECT_EQ(largest.cardinality(), kMaxMembers);
  EXPECT_EQ(error_of([] { build_from_run({0, kMaxKey}); }), ErrorKind::kLimit);
  EXPECT_EQ(error_of([] { build_from_run(kAllKeys); }), ErrorKind::kLimit);
  EXPECT_EQ(error_of([&] { batched_insert(largest, Keys{-5}); }), ErrorKind::kLimit);
  EXPECT_EQ(error_of([&] { combine(SetOp::kXor, largest, negative); }), ErrorKind::kLimit);
  EXPECT_EQ(error_of([&] { combine(SetOp::kUnion, largest, sparse_around_zero()); }),
            ErrorKind::kLimit);
  EXPECT_EQ(error_of([&] { shift(largest, 1); }), ErrorKind::kOutOfRange);
  EXPECT_EQ(error_of([&] { shift(negative, -2); }), ErrorKind::kOutOfRange);
}

TEST(TreeLimits, AnUnknownVersionIsRefused) {
  EXPECT_EQ(error_of([] { Set::borrow(std::vector<Byte>{2}); }), ErrorKind::kDamaged);
  EXPECT_EQ(error_of([] { Set::borrow({}); }), ErrorKind::kDamaged);
}

// Each operation either works or reports the damage. If check() finds none, all of them work, and
// agree with the members.
void try_damaged(const std::vector<Byte>& bytes, const Set& other, int& found) {
  const Set set = Set::borrow(bytes);
  const bool intact = !error_of([&] { check(set); });
  found += !intact;
  const Keys keys = intact && set.cardinality() < 100000 ? members_of(set) : Keys();
  const Key key = other.bounds().last;
  const auto attempt = [&](const auto& body) {
    const auto error = error_of(body);
    EXPECT_TRUE(!error ||
                (!intact && (error == ErrorKind::kDamaged || error == ErrorKind::kLimit)));
  };
  for (const SetOp op : {SetOp::kUnion, SetOp::kIntersect, SetOp::kExcept, SetOp::kXor}) {
    attempt([&] {
      const Set result = combine(op, set, other);
      stored_bytes(result);
      if (!keys.empty()) {
        EXPECT_EQ(members_of(result), expected(op, keys, members_of(other)));
      }
    });
  }
  attempt([&] { contains(set, key), successor(set, key), predecessor(set, key); });
  attempt([&] { stored_bytes(batched_delete(batched_insert(set, {&key, 1}), {&key, 1})); });
  attempt([&] { slice(set, 3, 200), hash(set, 0), compare(set, other), stats(set); });
}

TEST(TreeLimits, DamageIsReportedAndNeverFollowed) {
  for (const Configuration& configuration : configurations(false)) {
    const Configured configured(configuration);
    int tried = 0;
    int found = 0;
    for (std::uint64_t seed = 0; seed < 40; ++seed) {
      SetGenerator generator(seed, configuration.tiny ? 100 : 1000);
      const Keys keys = generator.keys();
      const std::vector<Byte> good = stored_bytes(build_from_sorted(keys));
      const Set other =
          build_from_sorted(seed % 2 == 0 ? generator.few_keys(keys)
                                          : expected(SetOp::kUnion, generator.keys(), {0}));
      for (int i = 0; i < 40 && good.size() > 1; ++i, ++tried) {
        std::vector<Byte> bytes = good;
        const std::size_t at = 1 + generator.below(std::min<std::size_t>(
                                       bytes.size() - 1, i % 2 == 0 ? 150 : 1 << 20));
        bytes[at] ^=
            static_cast<Byte>(i % 4 < 2 ? 1U << generator.below(8) : 1 + generator.below(255));
        if (i % 10 == 9) bytes = {good.data(), good.data() + std::max<std::size_t>(at, 2)};
        try_damaged(bytes, other, found);
      }
    }
    EXPECT_GT(found, tried * 8 / 10);
  }
}

}  // namespace
}  // namespace ist::testing
