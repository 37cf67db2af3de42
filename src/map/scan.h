// A pass over all leaves of a map, in the parallel tasks of a merge.
#pragma once

#include "base/function_ref.h"
#include "map/map.h"
#include "merge/merge_leaves.h"
#include "merge/merge_trees.h"
#include "tree/leaf_list.h"

namespace ist {

// The leaves that start in one task's range of keys.
class TaskLeaves {
 public:
  explicit TaskLeaves(const LeafMerge& task) : task_(task) {}

  Run bounds() const { return task_.bounds; }
  bool next(Leaf& leaf) const {
    while (task_.a(task_.range.first, leaf) && leaf.first <= task_.range.last) {
      if (leaf.first >= task_.range.first) return true;
    }
    return false;
  }

 private:
  const LeafMerge& task_;
};

// Gives the tree whose leaves the tasks put into their sinks.
inline Set scan_into_tree(const Map& map, JoinLeaves join,
                          FunctionRef<void(TaskLeaves, LeafSink)> scan_task,
                          Build build = Build::kNow) {
  const auto work = [&](const LeafMerge& task, LeafSink sink) {
    scan_task(TaskLeaves(task), sink);
  };
  return merge_sets(SetOp::kUnion, MergeOperand::whole(map.tree()), MergeOperand::whole(Set()),
                    build, {work, join});
}

// It leaves a deferred tree unbuilt.
void scan(const Map& map, FunctionRef<void(TaskLeaves)> scan_task);

}  // namespace ist
