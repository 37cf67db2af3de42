#include "map/scan.h"

#include "base/tuning.h"
#include "map/small_map.h"
#include "parallel/parallel_for.h"
#include "tree/deferred_tree.h"

namespace ist {
namespace {

void scan_leaves(std::span<const Leaf> leaves, FunctionRef<void(TaskLeaves)> scan_task) {
  const Run keys = {leaves.front().first, leaves.back().last};
  const auto next = [&](Key /*from*/, Leaf& leaf) {
    if (leaves.empty()) return false;
    leaf = leaves.front();
    leaves = leaves.subspan(1);
    return true;
  };
  const LeafMerge task = {SetOp::kUnion, next, next, keys, keys};
  scan_task(TaskLeaves(task));
}

}  // namespace

void scan(const Map& map, FunctionRef<void(TaskLeaves)> scan_task) {
  const DeferredTree* deferred = map.tree().deferred();
  if (deferred != nullptr && deferred->unbuilt() != nullptr) {
    const std::span<const Leaf> leaves = deferred->unbuilt()->leaves();
    const std::size_t grain = 1 + leaves.size() * tuning.task_bytes / deferred->stored_bytes();
    parallel::for_ranges(leaves.size(), grain, [&](std::size_t begin, std::size_t end) {
      scan_leaves(leaves.subspan(begin, end - begin), scan_task);
    });
  } else if (const std::optional<Leaf> leaf = small_leaf_of(map.tree())) {
    scan_leaves({&*leaf, 1}, scan_task);
  } else {
    scan_into_tree(map, join_set_leaves,
                   [&](TaskLeaves leaves, LeafSink /*sink*/) { scan_task(leaves); });
  }
}

}  // namespace ist
