// The only part of a merge or a batch that differs between sets and maps.
#pragma once

#include "merge/merge_leaves.h"
#include "tree/leaf_list.h"

namespace ist {

struct LeafWork {
  // One task's part of the merge. Tasks run in parallel.
  FunctionRef<void(const LeafMerge&, LeafSink)> merge;
  JoinLeaves join;
};

extern const LeafWork kSetWork;

}  // namespace ist
