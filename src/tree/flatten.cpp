#include "tree/flatten.h"

#include "base/tuning.h"
#include "parallel/parallel_for.h"
#include "parallel/scan.h"
#include "tree/node.h"

namespace ist {
namespace {

void flatten_into(const Opened& subtree, std::span<Leaf> out) {
  if (subtree.is_leaf) {
    out[0] = subtree.leaf;
    return;
  }
  const Node& node = subtree.node;
  const Buffer<Opened> children(node.fanout());
  const Buffer<std::uint64_t> starts(node.fanout() + 1);
  std::size_t count = 0;
  for (std::size_t i = 0; i < node.fanout(); ++i) {
    if (!node.has_child(i)) continue;  // all its members were deleted
    children[count] = node.open_child(i);
    starts[count] = children[count].summary().leaves;
    ++count;
  }
  starts[count] = parallel::scan(starts.first(count));
  expect_intact(starts[count] == out.size(), "a node's count of leaves is wrong");

  const std::size_t grain = std::max<std::size_t>(tuning.task_lookups * count / out.size(), 1);
  parallel::for_ranges(count, grain, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      flatten_into(children[i], out.subspan(starts[i], starts[i + 1] - starts[i]));
    }
  });
}

}  // namespace

void flatten(const ResidentSet& set, LeafList& list) {
  if (set.empty()) return;
  const Opened root = open(set.root());
  flatten_into(root, list.place(root.summary().leaves));
}

}  // namespace ist
