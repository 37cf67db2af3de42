#include "set/algebra.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "base/memory.h"
#include "batch/batch.h"
#include "merge/choice.h"
#include "merge/merge_trees.h"
#include "merge/small_sets.h"
#include "parallel/filter.h"
#include "set/members.h"
#include "tree/builder.h"

namespace ist {
namespace {

OperandFacts facts_of(const Set& set, const Opened& root) {
  if (set.empty()) return {};
  return {.summary = root.summary(),
          .bytes = set.approximate_bytes(),
          .is_small = is_small(root),
          .from_storage = set.from_storage(),
          .unread = set.unread(),
          .counters = root.is_leaf ? Counters{0, 0} : counters_of(root.node)};
}

struct Operand {
  explicit Operand(const Set& operand)
      : set(operand), root(set.empty() ? Opened() : open(set.root())), facts(facts_of(set, root)) {}

  void note_reach_of(const Operand& other) {
    if (root.is_leaf) return;
    const auto [first, last] = other.facts.summary.bounds;
    facts.children = root.node.fanout();
    facts.children_reached =
        root.node.interpolation_search(last) - root.node.interpolation_search(first) + 1;
  }

  const Set& set;
  Opened root;
  OperandFacts facts;
};

inline Choice choose_for(SetOp op, Goal goal, Operand& a, Operand& b) {
  if (a.facts.unread) a.note_reach_of(b);
  if (b.facts.unread) b.note_reach_of(a);
  return choose(op, goal, a.facts, b.facts);
}

// The left operand is read first, which the order of a call's arguments would not promise.
std::pair<MergeOperand, MergeOperand> read_for_merge(const Set& a, const Set& b, Choice choice) {
  return {{a, choice.left}, {b, choice.right}};
}

Set update_with(SetOp op, const Set& tree, const Set& batch, const MapBatch* map = nullptr) {
  Vector<Key> firsts;
  Vector<Key> lasts;
  RunReader reader(batch);
  for (auto runs = reader.next(); !runs.empty(); runs = reader.next()) {
    for (const Run& run : runs) {
      firsts.push_back(run.first);
      lasts.push_back(run.last);
    }
  }
  return batched_update(
      op, tree, {firsts.data(), (firsts == lasts ? firsts : lasts).data(), firsts.size()}, map);
}

// The members of a set that has few, and whether a large tree has each.
class Lookups {
 public:
  Lookups(const Set& tree, Reading reading, const Operand& few)
      : keys_(few.facts.summary.members), found_(keys_.size()) {
    KeyReader reader(few.set);
    std::size_t count = 0;
    for (auto keys = reader.next(); !keys.empty(); keys = reader.next()) {
      expect_intact(keys.size() <= keys_.size() - count, "it has more members than it says");
      count = std::ranges::copy(keys, keys_.data() + count).out - keys_.data();
    }
    expect_intact(count == keys_.size(), "it has fewer members than it says");
    batched_contains(read_as(tree, reading), keys_.first(count), found_.data());
  }

  std::uint64_t hits() const { return std::ranges::count(found_, true); }

  Set members_with(bool found) const {
    const Buffer<Key> kept(keys_.size());
    const std::span<const Key> keys = keys_.first(keys_.size());
    return build_from_sorted(kept.first(
        parallel::filter(keys, kept.data(), [&](std::size_t i) { return found_[i] == found; })));
  }

 private:
  Buffer<Key> keys_;
  Buffer<bool> found_;
};

Set combine_with(SetOp op, const Set& left, const Set& right, Build build, bool used_once = false) {
  Operand a(left);
  Operand b(right);
  if (used_once) a.facts.from_storage = b.facts.from_storage = true;
  const Choice choice = choose_for(op, Goal::kSet, a, b);
  switch (choice.method) {
    case Method::kEmpty:
      return {};
    case Method::kLeft:
      return left;
    case Method::kRight:
      return right;
    case Method::kSmallLookups:
      return intersect_small(a.root.leaf, b.root.leaf);
    case Method::kSmallMerge:
      return combine_small(op, SmallSet(a.root.leaf).keys(), SmallSet(b.root.leaf).keys());
    case Method::kLookUpInLeft:
      return Lookups(left, choice.left, b).members_with(keeps_common(op));
    case Method::kLookUpInRight:
      return Lookups(right, choice.right, a).members_with(keeps_common(op));
    case Method::kBatchIntoLeft:
      return update_with(op, left, right);
    case Method::kBatchIntoRight:
      return update_with(op, right, left);
    case Method::kMerge:
      break;
  }
  auto [first, second] = read_for_merge(left, right, choice);
  return merge_sets(op, std::move(first), std::move(second), build);
}

// The size of an intersection or a difference. May stop once it has reached `enough`.
std::uint64_t count_result(SetOp op, Operand& a, Operand& b, std::uint64_t enough) {
  const auto given_common = [&](std::uint64_t common) {
    return op == SetOp::kIntersect ? common : a.facts.summary.members - common;
  };
  const Choice choice = choose_for(op, Goal::kCount, a, b);
  switch (choice.method) {
    case Method::kEmpty:
    case Method::kLeft:
      return given_common(0);
    case Method::kSmallLookups:
      return given_common(count_common_small(a.root.leaf, b.root.leaf));
    case Method::kLookUpInLeft:
      return given_common(Lookups(a.set, choice.left, b).hits());
    case Method::kLookUpInRight:
      return given_common(Lookups(b.set, choice.right, a).hits());
    default:
      IST_ASSERT(choice.method == Method::kMerge);
  }
  auto [first, second] = read_for_merge(a.set, b.set, choice);
  return count_merged_sets(op, std::move(first), std::move(second), enough);
}

std::uint64_t count_common(const Set& left, const Set& right, std::uint64_t enough) {
  Operand a(left);
  Operand b(right);
  return count_result(SetOp::kIntersect, a, b, enough);
}

}  // namespace

Set combine(SetOp op, const Set& a, const Set& b) { return combine_with(op, a, b, Build::kNow); }

Set combine_once(SetOp op, const Set& a, const Set& b, Build build) {
  return combine_with(op, a, b, build, /*used_once=*/true);
}

Set combine_for_storing(SetOp op, const Set& a, const Set& b) {
  return combine_with(op, a, b, Build::kWhenNeeded);
}

Set combine_leaves(SetOp op, const Set& a, const Set& b, FunctionRef<Set()> keys_of_b,
                   const LeafWork& work) {
  Operand map(a);
  Operand other(b);
  const Choice choice = choose_for(op, Goal::kMap, map, other);
  if (choice.method == Method::kBatchIntoLeft) {
    const MapBatch batch{b.resident(), work};
    return update_with(op, a, keys_of_b(), &batch);
  }
  auto [first, second] = read_for_merge(a, b, choice);
  return merge_sets(op, std::move(first), std::move(second), Build::kNow, work);
}

std::uint64_t intersection_size(const Set& a, const Set& b) {
  return count_common(a, b, kMaxMembers);
}

bool overlaps(const Set& a, const Set& b) { return count_common(a, b, 1) != 0; }

bool includes(const Set& superset, const Set& subset) {
  if (subset.empty()) return true;
  Operand large(superset);
  Operand small(subset);
  const Summary& outer = large.facts.summary;
  const Summary& inner = small.facts.summary;
  return inner.members <= outer.members && inner.bounds.first >= outer.bounds.first &&
         inner.bounds.last <= outer.bounds.last &&
         count_result(SetOp::kExcept, small, large, 1) == 0;
}

}  // namespace ist
