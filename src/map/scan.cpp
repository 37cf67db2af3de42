#include "map/scan.h"

#include "base/tuning.h"
#include "parallel/parallel_for.h"
#include "tree/deferred_tree.h"

namespace ist {

void scan(const Map& map, FunctionRef<void(TaskLeaves)> scan_task) {
  const DeferredTree* deferred = map.tree().deferred();
  if (deferred == nullptr || deferred->unbuilt() == nullptr) {
    scan_into_tree(map, join_set_leaves,
                   [&](TaskLeaves leaves, LeafSink /*sink*/) { scan_task(leaves); });
    return;
  }
  const std::span<const Leaf> leaves = deferred->unbuilt()->leaves();
  const std::size_t grain = 1 + leaves.size() * tuning.task_bytes / deferred->stored_bytes();
  parallel::for_ranges(leaves.size(), grain, [&](std::size_t at, std::size_t end) {
    const Run keys = {leaves[at].first, leaves[end - 1].last};
    const auto next = [&](Key /*from*/, Leaf& leaf) {
      if (at == end) return false;
      leaf = leaves[at++];
      return true;
    };
    const LeafMerge task = {SetOp::kUnion, next, next, keys, keys};
    scan_task(TaskLeaves(task));
  });
}

}  // namespace ist
