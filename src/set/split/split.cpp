#include "set/split/split.h"

#include <cmath>

#include "base/tuning.h"
#include "leaf/write/writer.h"
#include "merge/merge_trees.h"
#include "parallel/parallel_for.h"
#include "set/algebra.h"
#include "set/members.h"
#include "set/split/kernels.h"
#include "tree/ideal.h"
#include "tree/leaf_list.h"

namespace ist {
namespace {

std::uint64_t least_position_from(double bound) {
  return static_cast<std::uint64_t>(std::ceil(std::ldexp(bound, kPositionBits)));
}

// All members must lie within the bounds, for which the writer was made.
template <class T>
void add_kept(const Set& part, Arm arm, Run bounds, LeafWriter<T>& writer) {
  KeyReader reader(part);
  Key kept[1024];
  for (auto keys = reader.next(); !keys.empty(); keys = reader.next()) {
    IST_ASSERT(keys.size() <= std::size(kept));
    expect_intact(bounds.first <= keys.front() && keys.back() <= bounds.last,
                  "it has members outside its bounds");
    writer.add_keys({kept, keep_within(arm, keys, kept)});
  }
}

void split_part(const Set& part, Arm arm, LeafSink sink) {
  expect_intact(!part.empty(), "it has fewer members than it says");
  const Run bounds = part.bounds();
  with_offsets_for(bounds, [&]<class T>(T /*offset*/, Key base) {
    LeafWriter<T> writer(base, sink);
    add_kept(part, arm, bounds, writer);
    writer.finish();
  });
}

// In the tasks of a merge, which start while the set is still being read.
Set split_by_leaves(const Set& set, Arm arm) {
  const auto split_task = [&](const LeafMerge& task, LeafSink sink) {
    with_offsets_for(task.bounds, [&]<class T>(T /*offset*/, Key base) {
      LeafWriter<T> writer(base, sink);
      for (Leaf leaf; task.a(task.range.first, leaf) && leaf.first <= task.range.last;) {
        if (leaf.first < task.range.first) continue;
        add_kept(Set(Subtree::flat(nullptr, leaf.bytes())), arm, task.bounds, writer);
      }
      writer.finish();
    });
  };
  return merge_sets(SetOp::kUnion, MergeOperand::whole(set), MergeOperand::whole(Set()),
                    Build::kNow, {split_task, join_set_leaves});
}

}  // namespace

Set split(const Set& set, double low, double high, std::uint64_t seed) {
  const bool in_order = 0 <= low && low <= high && high <= 1;  // false for NaN
  if (!in_order)
    throw Error(ErrorKind::kBadArgument, "the bounds of a split must be 0 <= low <= high <= 1");
  const std::uint64_t members = set.cardinality();
  if (members > kMostSplitMembers)
    throw Error(ErrorKind::kLimit, "cannot split a set of more than 2^32 members");
  const std::uint64_t first = least_position_from(low);
  const Arm arm{first, least_position_from(high) - first, seed};
  if (arm.width == 0 || members == 0) return {};
  if (arm.width == std::uint64_t{1} << kPositionBits) return set;

  if (members <= set.approximate_bytes()) return split_by_leaves(set, arm);

  // Here the work follows the members and not their bytes, so tasks are cut by position.
  const std::size_t grain = 4 * tuning.task_items;
  const std::size_t tasks = parallel::range_count(members, grain);
  // A slice of a borrowed set may copy all of it.
  const ResidentSet whole = tasks == 1 ? set.resident() : ResidentSet(set.owned());
  LeafList list;
  list.fill(tasks, [&](std::size_t task, LeafSink sink) {
    split_part(tasks == 1 ? Set(whole) : slice(whole, task * grain, grain), arm, sink);
  });
  const std::span<const Leaf> leaves = list.leaves();
  for (std::size_t i = 1; i < leaves.size(); ++i)
    expect_intact(leaves[i - 1].last < leaves[i].first, "its leaves do not ascend");
  return build_ideal(leaves);
}

}  // namespace ist
