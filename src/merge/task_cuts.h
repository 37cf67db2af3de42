// Cutting a range of keys into tasks that each have about as many bytes of input.
#pragma once

#include <span>

#include "base/function_ref.h"
#include "base/memory.h"
#include "tree/node.h"

namespace ist {

// A subtree that is no more than one task's work. Tasks are cut between such subtrees.
struct SmallSubtree {
  Key first;
  std::size_t bytes;
};

// Visits those that reach into the range, in order, each as a child of its parent. It opens only
// the nodes above them.
void for_each_small_subtree(const Node& node, Run range,
                            FunctionRef<void(const Node& parent, std::size_t child)> visit);

// Appends them to a list, which stays ascending.
void list_small_subtrees(const Node& node, Run range, Vector<SmallSubtree>& subtrees);

// The keys at which the second and each later task start. The subtrees ascend, and `align` gives
// the nearest key below one at which a task may start.
Vector<Key> cut_into_tasks(std::span<const SmallSubtree> subtrees, Run range,
                           std::size_t task_bytes, Key (*align)(Key));

inline Run keys_of_task(std::span<const Key> cuts, Run range, std::size_t task) {
  return {task == 0 ? range.first : cuts[task - 1],
          task == cuts.size() ? range.last : cuts[task] - 1};
}

}  // namespace ist
