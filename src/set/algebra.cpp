#include "set/algebra.h"

#include <algorithm>
#include <utility>

#include "base/memory.h"
#include "batch/batch.h"
#include "merge/merge_trees.h"
#include "parallel/filter.h"
#include "set/members.h"
#include "tree/builder.h"
#include "tree/linked_node.h"
#include "tree/small_set.h"

namespace ist {
namespace {

struct Operand {
  explicit Operand(const Set& operand)
      : set(operand),
        root(set.empty() ? Opened() : open(set.root())),
        summary(set.empty() ? Summary() : root.summary()) {}

  const Set& set;
  Opened root;
  Summary summary;
};

bool bounds_disjoint(const Operand& a, const Operand& b) {
  return a.set.empty() || b.set.empty() || a.summary.bounds.last < b.summary.bounds.first ||
         b.summary.bounds.last < a.summary.bounds.first;
}

bool both_small(const Operand& a, const Operand& b) { return is_small(a.root) && is_small(b.root); }

bool small_and_leaf(const Operand& a, const Operand& b) {
  return a.root.is_leaf && b.root.is_leaf && (is_small(a.root) || is_small(b.root));
}

// A batch is decoded into a list of 8 bytes for each key. Up to this many keys, that memory is
// negligible.
constexpr std::uint64_t kAlwaysListed = 1 << 16;

// Whether to apply `batch` to `tree` as a batch, or else to merge the two.
bool suits_update(const Operand& tree, const Operand& batch) {
  if (tree.summary.height <= 1 || batch.summary.entries > tree.summary.entries) return false;
  // A value read from storage is usually stored again at once, which rebuilds it. Copying its paths
  // first pays only if the batch touches few leaves.
  if (tree.set.from_storage() && 8 * batch.summary.entries > tree.summary.leaves) return false;
  // A batch is a plain list of keys. For a large bitmap, that list would be larger than the tree.
  if (batch.summary.entries >
      std::max<std::uint64_t>(kAlwaysListed, tree.set.approximate_bytes() / sizeof(Key)))
    return false;
  return !counters_of(tree.root.node).rebuild_due(batch.summary.entries);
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

// Whether `batch` has so few members that looking each up skips most leaves of `tree`.
bool suits_lookups(const Operand& tree, const Operand& batch) {
  return 2 * batch.summary.members <= tree.summary.leaves;
}

// The members of a small set, and whether a large one has each.
class Lookups {
 public:
  Lookups(const Operand& tree, const Operand& batch)
      : keys_(batch.summary.members), found_(keys_.size()) {
    KeyReader reader(batch.set);
    std::size_t count = 0;
    for (auto keys = reader.next(); !keys.empty(); keys = reader.next()) {
      expect_intact(keys.size() <= keys_.size() - count, "it has more members than it says");
      count = std::ranges::copy(keys, keys_.data() + count).out - keys_.data();
    }
    expect_intact(count == keys_.size(), "it has fewer members than it says");
    batched_contains(tree.set, keys_.first(count), found_.data());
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

// Whether `other` touches so little of a stored operand that reading just those slices costs less
// than reading all of it.
bool suits_slices(const Operand& operand, const Operand& other) {
  if (operand.set.suits_slices(other.summary.entries)) return true;
  constexpr std::size_t kSlowdown = 8;  // slices cost more, and keep the merge on one thread
  if (!operand.set.unread() || operand.root.is_leaf ||
      kSlowdown * other.set.approximate_bytes() > operand.set.approximate_bytes()) {
    return false;
  }
  const Node& root = operand.root.node;
  const auto [first, last] = other.summary.bounds;
  return kSlowdown * (root.interpolation_search(last) - root.interpolation_search(first) + 1) <=
         root.fanout();
}

// If an operand's members reach the result only where the other has them too, the merge needs only
// those of its leaves that the other overlaps.
std::pair<MergeOperand, MergeOperand> merge_operands(SetOp op, const Operand& a, const Operand& b) {
  const auto choose = [](bool only_filters, const Operand& operand, const Operand& other) {
    return only_filters && suits_slices(operand, other) ? MergeOperand::in_slices(operand.set)
                                                        : MergeOperand::whole(operand.set);
  };
  return {choose(op == SetOp::kIntersect, a, b),
          choose(op == SetOp::kIntersect || op == SetOp::kExcept, b, a)};
}

std::uint64_t count_by_merging(SetOp op, const Operand& a, const Operand& b, std::uint64_t enough) {
  auto [first, second] = merge_operands(op, a, b);
  return count_merged_sets(op, std::move(first), std::move(second), enough);
}

Set merged(SetOp op, const Operand& a, const Operand& b, Build build) {
  auto [first, second] = merge_operands(op, a, b);
  return merge_sets(op, std::move(first), std::move(second), build);
}

Set intersect(const Operand& a, const Operand& b, Build build) {
  if (suits_lookups(a, b)) return Lookups(a, b).members_with(true);
  if (suits_lookups(b, a)) return Lookups(b, a).members_with(true);
  return merged(SetOp::kIntersect, a, b, build);
}

Set except(const Operand& a, const Operand& b, Build build) {
  if (suits_lookups(b, a)) return Lookups(b, a).members_with(false);
  if (suits_update(a, b)) return update_with(SetOp::kExcept, a.set, b.set);
  return merged(SetOp::kExcept, a, b, build);
}

// Union or symmetric difference.
Set join(SetOp op, const Operand& a, const Operand& b, Build build) {
  if (a.set.empty()) return b.set;
  if (b.set.empty()) return a.set;
  if (suits_update(a, b)) return update_with(op, a.set, b.set);
  if (suits_update(b, a)) return update_with(op, b.set, a.set);
  return merged(op, a, b, build);
}

Set combine_with(SetOp op, const Set& first, const Set& second, Build build) {
  const Operand a(first);
  const Operand b(second);
  if (bounds_disjoint(a, b) && (op == SetOp::kIntersect || op == SetOp::kExcept))
    return op == SetOp::kExcept ? first : Set();
  if (op == SetOp::kIntersect && small_and_leaf(a, b))
    return intersect_small(a.root.leaf, b.root.leaf);
  if (both_small(a, b))
    return combine_small(op, SmallSet(a.root.leaf).keys(), SmallSet(b.root.leaf).keys());
  if (op == SetOp::kIntersect) return intersect(a, b, build);
  return op == SetOp::kExcept ? except(a, b, build) : join(op, a, b, build);
}

std::uint64_t count_common(const Operand& a, const Operand& b, std::uint64_t enough) {
  if (bounds_disjoint(a, b)) return 0;
  if (small_and_leaf(a, b)) return count_common_small(a.root.leaf, b.root.leaf);
  if (suits_lookups(a, b)) return Lookups(a, b).hits();
  if (suits_lookups(b, a)) return Lookups(b, a).hits();
  return count_by_merging(SetOp::kIntersect, a, b, enough);
}

}  // namespace

Set combine(SetOp op, const Set& a, const Set& b) { return combine_with(op, a, b, Build::kNow); }

Set combine_for_storing(SetOp op, const Set& a, const Set& b) {
  return combine_with(op, a, b, Build::kWhenNeeded);
}

Set combine_leaves(SetOp op, const Set& a, const Set& b, FunctionRef<Set()> keys_of_b,
                   const LeafWork& work) {
  const Operand tree(a);
  const Operand other(b);
  if (op != SetOp::kIntersect && suits_update(tree, other)) {
    const MapBatch batch{b.resident(), work};
    return update_with(op, a, keys_of_b(), &batch);
  }
  auto [first, second] = merge_operands(op, tree, other);
  return merge_sets(op, std::move(first), std::move(second), Build::kNow, work);
}

std::uint64_t intersection_size(const Set& a, const Set& b) {
  return count_common(Operand(a), Operand(b), kMaxMembers);
}

bool overlaps(const Set& a, const Set& b) { return count_common(Operand(a), Operand(b), 1) != 0; }

bool includes(const Set& superset, const Set& subset) {
  if (subset.empty()) return true;
  const Operand large(superset);
  const Operand small(subset);
  if (small.summary.members > large.summary.members ||
      small.summary.bounds.first < large.summary.bounds.first ||
      small.summary.bounds.last > large.summary.bounds.last) {
    return false;
  }
  if (small_and_leaf(large, small) || suits_lookups(large, small))
    return count_common(small, large, kMaxMembers) == small.summary.members;
  return count_by_merging(SetOp::kExcept, small, large, 1) == 0;
}

}  // namespace ist
