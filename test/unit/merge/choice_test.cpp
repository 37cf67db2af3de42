// The tables by which an operator chooses its method, with a row on each side of each threshold.
#include "merge/choice.h"

#include <gtest/gtest.h>

#include "merge/leaf_choice.h"

namespace ist {
namespace {

using enum SetOp;
using enum Method;

constexpr Reading kWhole = Reading::kWhole;
constexpr Reading kStream = Reading::kStream;
constexpr Reading kSlices = Reading::kSlices;
constexpr Choice kMergeInMemory{kMerge, kWhole, kWhole};

// Two bytes a member, all in one leaf.
OperandFacts leaf(std::uint64_t members, Run bounds = {0, 1'000'000}) {
  return {
      .summary = {bounds, members, members, 1, 1}, .bytes = 2 * members, .is_small = members <= 32};
}

// Freshly built, with two bytes a member and 512 members a leaf.
OperandFacts tree(std::uint64_t members) {
  return {.summary =
              {{0, 1'000'000'000}, members, members, static_cast<std::uint32_t>(members / 512), 3},
          .bytes = 2 * members,
          .counters = {0, members}};
}

OperandFacts stored(OperandFacts facts) {
  facts.from_storage = true;
  return facts;
}

OperandFacts unread(OperandFacts facts, std::size_t children_reached = 64) {
  facts.unread = true;
  facts.children = 64;
  facts.children_reached = children_reached;
  return stored(facts);
}

OperandFacts changed(OperandFacts facts, std::uint64_t changes) {
  facts.counters.changes = changes;
  return facts;
}

TEST(Choice, FollowsItsTable) {
  const OperandFacts empty;
  const OperandFacts large = tree(1 << 20);  // 2,048 leaves, 2 MB
  const struct {
    const char* what;
    SetOp op;
    Goal goal;
    OperandFacts left;
    OperandFacts right;
    Choice choice;
  } rows[] = {
      {"empty", kIntersect, Goal::kSet, large, empty, {kEmpty}},
      {"empty", kExcept, Goal::kSet, empty, large, {kLeft}},
      {"empty", kUnion, Goal::kSet, empty, large, {kRight}},
      {"empty", kXor, Goal::kSet, large, empty, {kLeft}},
      {"apart", kIntersect, Goal::kCount, leaf(99, {0, 500}), leaf(99, {501, 999}), {kEmpty}},
      {"apart", kExcept, Goal::kSet, leaf(99, {501, 999}), leaf(99, {0, 500}), {kLeft}},
      {"apart", kUnion, Goal::kSet, leaf(99, {0, 500}), leaf(99, {501, 999}), kMergeInMemory},
      {"touching", kIntersect, Goal::kSet, leaf(99, {0, 500}), leaf(99, {500, 999}),
       kMergeInMemory},

      {"one small", kIntersect, Goal::kSet, leaf(500), leaf(32), {kSmallLookups}},
      {"one small", kExcept, Goal::kCount, leaf(32), leaf(500), {kSmallLookups}},
      {"one small", kExcept, Goal::kSet, leaf(32), leaf(500), kMergeInMemory},
      {"both small", kIntersect, Goal::kSet, leaf(32), leaf(32), {kSmallLookups}},
      {"both small", kXor, Goal::kSet, leaf(32), leaf(32), {kSmallMerge}},
      {"both small", kUnion, Goal::kMap, leaf(32), leaf(32), kMergeInMemory},

      {"few", kIntersect, Goal::kSet, large, leaf(1024), {kLookUpInLeft, kWhole, kSlices}},
      {"few", kIntersect, Goal::kCount, leaf(1024), large, {kLookUpInRight, kSlices, kWhole}},
      {"few", kExcept, Goal::kSet, leaf(1024), large, {kLookUpInRight, kSlices, kWhole}},
      {"few", kIntersect, Goal::kMap, large, leaf(1024), kMergeInMemory},
      {"too many", kIntersect, Goal::kSet, large, leaf(1025), kMergeInMemory},
      {"few searches",
       kIntersect,
       Goal::kSet,
       unread(large),
       leaf(128),
       {kLookUpInLeft, kSlices, kSlices}},
      {"more searches",
       kIntersect,
       Goal::kSet,
       unread(large),
       leaf(129),
       {kLookUpInLeft, kWhole, kSlices}},

      {"batch", kExcept, Goal::kSet, large, leaf(500), {kBatchIntoLeft, kWhole, kSlices}},
      {"batch", kUnion, Goal::kMap, large, leaf(500), {kBatchIntoLeft, kWhole, kSlices}},
      {"batch", kXor, Goal::kSet, leaf(500), large, {kBatchIntoRight, kSlices, kWhole}},
      {"no batch", kUnion, Goal::kMap, leaf(500), large, kMergeInMemory},
      {"no batch", kExcept, Goal::kCount, large, leaf(500), kMergeInMemory},
      {"stored", kUnion, Goal::kSet, stored(large), leaf(256), {kBatchIntoLeft, kWhole, kSlices}},
      {"stored", kUnion, Goal::kSet, stored(large), leaf(257), kMergeInMemory},
      {"before a rebuild",
       kUnion,
       Goal::kSet,
       changed(large, (1 << 18) - 501),
       leaf(500),
       {kBatchIntoLeft, kWhole, kSlices}},
      {"rebuild due", kUnion, Goal::kSet, changed(large, (1 << 18) - 500), leaf(500),
       kMergeInMemory},

      {"streams", kUnion, Goal::kSet, unread(large), unread(large), {kMerge, kStream, kStream}},
      {"one task",
       kUnion,
       Goal::kSet,
       unread(tree(65'535)),
       unread(tree(65'536)),
       {kMerge, kWhole, kStream}},
      {"narrow",
       kIntersect,
       Goal::kSet,
       unread(large, 8),
       tree(1 << 17),
       {kMerge, kSlices, kWhole}},
      {"narrow", kExcept, Goal::kSet, tree(1 << 17), unread(large, 8), {kMerge, kWhole, kSlices}},
      {"narrow, but kept",
       kExcept,
       Goal::kSet,
       unread(large, 8),
       tree(1 << 17),
       {kMerge, kStream, kWhole}},
      {"narrow, but large",
       kIntersect,
       Goal::kSet,
       unread(large, 8),
       tree((1 << 17) + 1),
       {kMerge, kStream, kWhole}},
      {"wide", kIntersect, Goal::kSet, unread(large, 9), tree(1 << 17), {kMerge, kStream, kWhole}},
      {"few entries", kIntersect, Goal::kMap, unread(large), leaf(128), {kMerge, kSlices, kWhole}},
      {"more entries", kIntersect, Goal::kMap, unread(large), leaf(129), {kMerge, kStream, kWhole}},
  };
  for (const auto& row : rows) {
    EXPECT_EQ(choose(row.op, row.goal, row.left, row.right), row.choice)
        << "row " << &row - rows << ": " << row.what;
  }
}

TEST(Choice, ListsNoBatchThatIsLargerThanTheTree) {
  OperandFacts bitmaps = tree(1 << 22);
  bitmaps.bytes = 1 << 20;
  EXPECT_EQ(choose(kUnion, Goal::kSet, bitmaps, tree(1 << 17)).method, kBatchIntoLeft);
  EXPECT_EQ(choose(kUnion, Goal::kSet, bitmaps, tree((1 << 17) + 1)).method, kMerge);
  bitmaps.bytes = 1 << 10;
  EXPECT_EQ(choose(kUnion, Goal::kSet, bitmaps, tree(1 << 16)).method, kBatchIntoLeft);
  EXPECT_EQ(choose(kUnion, Goal::kSet, bitmaps, tree((1 << 16) + 1)).method, kMerge);
}

TEST(Choice, OpensOnlyLargeValuesUnread) {
  EXPECT_FALSE(opens_unread(Access::kWhole, 1 << 28, 2000));
  EXPECT_FALSE(opens_unread(Access::kProbe, 7999, 2000));
  EXPECT_TRUE(opens_unread(Access::kProbe, 8000, 2000));
  EXPECT_FALSE(opens_unread(Access::kOperand, (32 << 10) - 1, 2000));
  EXPECT_TRUE(opens_unread(Access::kOperand, 32 << 10, 2000));
  EXPECT_FALSE(opens_unread(Access::kMerge, (256 << 10) - 1, 2000));
  EXPECT_TRUE(opens_unread(Access::kMerge, 256 << 10, 2000));
}

TEST(Choice, ReadsARangeInSlicesBelowAQuarter) {
  EXPECT_EQ(reading_for_range(1 << 20, 249, 1000), kSlices);
  EXPECT_EQ(reading_for_range(1 << 20, 250, 1000), kWhole);
  EXPECT_EQ(reading_for_range(0, 1, 1000), kWhole);
}

TEST(Choice, GivesUpOnSlicesOnceTheyCostAWholeRead) {
  constexpr std::size_t kValueBytes = 4096 + 2000 + 128;
  SliceCosts costs;
  EXPECT_TRUE(costs.allow(kValueBytes, 2000, false));
  EXPECT_TRUE(costs.allow(kValueBytes, 2000, true));
  EXPECT_FALSE(costs.allow(kValueBytes, 2000, true));
}

// The header of a leaf from 0 to 32,000.
Leaf header(Encoding encoding, std::uint64_t members, std::uint16_t entries) {
  return {nullptr, 0, 32'000, members, entries, 0, 0, encoding};
}

Leaf array_with_gap(std::uint16_t gap) {
  return header(Encoding::kArray, 32'000 / gap, 32'000 / gap);
}

LeafMethod method_for(SetOp op, const Leaf& a, const Leaf& b, bool runs_were_bits = false) {
  return choose_for_leaves(op, {a, 0}, {b, 0}, runs_were_bits);
}

TEST(LeafChoice, FollowsThePairOfEncodings) {
  using enum LeafMethod;
  const Leaf leaves[] = {header(Encoding::kPacked, 500, 500), array_with_gap(40),
                         header(Encoding::kRuns, 5000, 200), header(Encoding::kBitmap, 9000, 9000)};
  const LeafMethod table[4][4] = {{kLists, kBlocks, kLists, kBits},
                                  {kBlocks, kBlocks, kLists, kBits},
                                  {kLists, kLists, kLists, kBits},
                                  {kBits, kBits, kBits, kBits}};
  for (const SetOp op : {kUnion, kIntersect, kExcept, kXor}) {
    for (int i = 0; i < 4; ++i) {
      for (int j = 0; j < 4; ++j)
        EXPECT_EQ(method_for(op, leaves[i], leaves[j]), table[i][j]) << i << " with " << j;
    }
  }
}

TEST(LeafChoice, TurnsRunsIntoBitsForADenseArray) {
  using enum LeafMethod;
  const Leaf thin = header(Encoding::kRuns, 5000, 100);
  const Leaf full = header(Encoding::kRuns, 31'000, 100);
  EXPECT_EQ(method_for(kIntersect, thin, array_with_gap(31)), kRunsAsBits);
  EXPECT_EQ(method_for(kIntersect, thin, array_with_gap(32)), kLists);
  EXPECT_EQ(method_for(kUnion, thin, array_with_gap(31)), kLists);
  EXPECT_EQ(method_for(kExcept, array_with_gap(63), full), kRunsAsBits);
  EXPECT_EQ(method_for(kExcept, array_with_gap(64), full), kLists);
  EXPECT_EQ(method_for(kExcept, full, array_with_gap(100)), kRunsAsBits);
  EXPECT_EQ(method_for(kExcept, full, array_with_gap(125)), kLists);
  EXPECT_EQ(method_for(kExcept, full, array_with_gap(125), true), kRunsAsBits);
}

TEST(LeafChoice, FillsTheHolesOfNearlyFullRuns) {
  using enum LeafMethod;
  const Leaf bitmap = header(Encoding::kBitmap, 9000, 9000);
  const Leaf full = header(Encoding::kRuns, 32'001 - 500, 300);
  EXPECT_EQ(method_for(kUnion, bitmap, full), kFillHoles);
  EXPECT_EQ(method_for(kXor, bitmap, full), kBits);
  EXPECT_EQ(method_for(kUnion, bitmap, header(Encoding::kRuns, 32'001 - 501, 300)), kBits);
  EXPECT_EQ(choose_for_leaves(kUnion, {full, 64}, {bitmap, 0}, false), kFillHoles);
  EXPECT_EQ(choose_for_leaves(kUnion, {full, 65}, {bitmap, 0}, false), kBits);
}

}  // namespace
}  // namespace ist
