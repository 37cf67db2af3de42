// Huge runs, the limit on members, and damaged stored bytes.
#include <gtest/gtest.h>

#include "batch/batch.h"
#include "set/algebra.h"
#include "set/inspect.h"
#include "set/order.h"
#include "support.h"
#include "tree/builder.h"
#include "tree/ideal.h"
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
  EXPECT_EQ(error_of([] { Set::borrow(std::vector<Byte>{0}); }), ErrorKind::kDamaged);
  EXPECT_EQ(error_of([] { Set::borrow(std::vector<Byte>{kStoredVersion + 1}); }),
            ErrorKind::kDamaged);
  EXPECT_EQ(error_of([] { Set::borrow({}); }), ErrorKind::kDamaged);
}

// A stored value of nested nodes, each with a leaf of one member and the next node.
std::vector<Byte> nested_nodes(int nodes, int root_height) {
  const auto leaf_of = [](Key key) {
    const std::vector<Byte> bytes = stored_bytes(build_from_sorted({&key, 1}));
    return std::vector<Byte>(bytes.begin() + 1, bytes.end());
  };
  const NodeLayout layout{2};
  std::vector<Byte> below = leaf_of(nodes);
  for (Key key = nodes - 1; key >= 0; --key) {
    const auto members = static_cast<std::uint32_t>(nodes - key + 1);
    const Keys reps{key, key + 1};
    const std::vector<Byte> leaf = leaf_of(key);
    std::vector<Byte> node(layout.size());
    store<std::uint16_t>(&node[NodeLayout::kFanout], 0, 2);
    put_summary({{key, nodes}, members, members, members, static_cast<Byte>(root_height - key)},
                node.data());
    put_id_table(reps, node.data());
    for (std::size_t i = 0; i < 2; ++i) {
      store(&node[layout.rep()], i, reps[i]);
      store<std::uint64_t>(&node[layout.members_through()], i, i == 0 ? 1 : members);
      store<std::uint32_t>(&node[layout.bytes_through()], i,
                           layout.size() + leaf.size() + i * below.size());
    }
    node.insert(node.end(), leaf.begin(), leaf.end());
    below.insert(below.begin(), node.begin(), node.end());
  }
  below.insert(below.begin(), kStoredVersion);
  return below;
}

TEST(TreeLimits, NoTreeIsDeeperThanItsHeight) {
  EXPECT_EQ(members_of(Set::borrow(nested_nodes(15, 16))).size(), 16);
  EXPECT_EQ(error_of([] { members_of(Set::borrow(nested_nodes(17, 16))); }), ErrorKind::kDamaged);
  EXPECT_EQ(error_of([] { members_of(Set::borrow(nested_nodes(17, 18))); }), ErrorKind::kDamaged);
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
