// The values that two maps have for the same keys.
#pragma once

#include "base/function_ref.h"
#include "map/map.h"
#include "merge/merge_leaves.h"
#include "tree/leaf_list.h"

namespace ist {

// Entries of the left map, at most kMaxMapEntries, and the right map's value for each. The arrays
// of values have slack.
struct Pairs {
  MapEntries left;
  const Value* right;
};

// Gives the pairs in a task's range of keys, in ascending order.
void for_each_pairs(const LeafMerge& task, FunctionRef<void(const Pairs&)> visit);

// Gives the tree whose leaves the tasks put into their sinks. The tasks cover the keys that both
// maps may have. If one map is much smaller, only the slices of the other that it reaches are read.
Set join_into_tree(const Map& a, const Map& b, JoinLeaves join,
                   FunctionRef<void(const LeafMerge&, LeafSink)> join_task);

}  // namespace ist
