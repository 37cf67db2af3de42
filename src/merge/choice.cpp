#include "merge/choice.h"

#include <algorithm>

#include "base/assert.h"
#include "leaf/kernels/kernels.h"

namespace ist {
namespace {

bool is_empty(const OperandFacts& operand) { return operand.summary.height == 0; }
bool is_leaf(const OperandFacts& operand) { return operand.summary.height == 1; }
std::size_t unread_bytes(const OperandFacts& operand) { return operand.unread ? operand.bytes : 0; }

bool bounds_disjoint(const OperandFacts& a, const OperandFacts& b) {
  return is_empty(a) || is_empty(b) || a.summary.bounds.last < b.summary.bounds.first ||
         b.summary.bounds.last < a.summary.bounds.first;
}

// Whether `few` has so few members that looking each up skips most leaves of `tree`.
bool suits_lookups(const OperandFacts& tree, const OperandFacts& few) {
  return thresholds::kLeavesPerLookup * few.summary.members <= tree.summary.leaves;
}

// Whether copying the paths that `batch` touches costs less than a merge, which rebuilds `tree`.
bool suits_batch(const OperandFacts& tree, const OperandFacts& batch) {
  const std::uint64_t entries = batch.summary.entries;
  if (tree.summary.height <= 1 || entries > tree.summary.entries) return false;
  if (tree.from_storage && thresholds::kStoredLeavesPerBatchEntry * entries > tree.summary.leaves)
    return false;
  if (entries > std::max<std::uint64_t>(thresholds::kAlwaysListedEntries, tree.bytes / sizeof(Key)))
    return false;
  return !tree.counters.rebuild_due(entries);
}

Reading reading_for_lookups(const OperandFacts& tree, const OperandFacts& few) {
  return reading_for_searches(unread_bytes(tree), few.summary.members);
}

// If the result has no member that only this operand has, a merge needs only those of its leaves
// that the other overlaps. They are few if the other has few entries, or is small and narrow.
Reading reading_for_merge(bool keeps_own, const OperandFacts& operand, const OperandFacts& other) {
  if (!keeps_own && operand.unread) {
    constexpr std::size_t kSlowdown = thresholds::kSlicedMergeSlowdown;
    if (reading_for_searches(operand.bytes, other.summary.entries) == Reading::kSlices ||
        (!is_leaf(operand) && kSlowdown * other.bytes <= operand.bytes &&
         kSlowdown * operand.children_reached <= operand.children)) {
      return Reading::kSlices;
    }
  }
  return reading_for_pass(unread_bytes(operand));
}

}  // namespace

Choice choose(SetOp op, Goal goal, const OperandFacts& left, const OperandFacts& right) {
  IST_ASSERT(goal != Goal::kCount || !keeps_right_only(op));
  const bool keeps_left = keeps_left_only(op);    // all but an intersection
  const bool keeps_right = keeps_right_only(op);  // a union, or a symmetric difference

  if (goal != Goal::kMap) {
    if (!keeps_right && bounds_disjoint(left, right))
      return {keeps_left ? Method::kLeft : Method::kEmpty};
    if (is_empty(left)) return {Method::kRight};
    if (is_empty(right)) return {Method::kLeft};

    if ((!keeps_left || goal == Goal::kCount) && is_leaf(left) && is_leaf(right) &&
        (left.is_small || right.is_small)) {
      return {Method::kSmallLookups};
    }
    if (left.is_small && right.is_small) return {Method::kSmallMerge};

    if (!keeps_left && suits_lookups(left, right))
      return {.method = Method::kLookUpInLeft, .left = reading_for_lookups(left, right)};
    if (!keeps_right && suits_lookups(right, left))
      return {.method = Method::kLookUpInRight, .right = reading_for_lookups(right, left)};
  }

  if (goal != Goal::kCount && keeps_left && suits_batch(left, right))
    return {.method = Method::kBatchIntoLeft, .left = Reading::kWhole};
  if (goal == Goal::kSet && keeps_right && suits_batch(right, left))
    return {.method = Method::kBatchIntoRight, .right = Reading::kWhole};

  return {Method::kMerge, reading_for_merge(keeps_left, left, right),
          reading_for_merge(keeps_right, right, left)};
}

}  // namespace ist
