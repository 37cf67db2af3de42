#include "merge/subtree_packer.h"

#include "parallel/team.h"
#include "tree/linked_node.h"

namespace ist {

// A batch that rewrites most leaves also frees the slabs of the one before it. A smaller batch is
// packed only in a tree that is still fresh: later on, malloc reuses the leaves that it replaces.
std::unique_ptr<SubtreePacker> SubtreePacker::for_batch(std::size_t entries, const Opened& root) {
  constexpr std::size_t kLargestSlab = std::size_t{1} << 20;
  constexpr std::size_t kLeastEntries = 256;
  if (root.is_leaf || root.node.self().size < 2 * kLargestSlab || entries < kLeastEntries)
    return nullptr;
  const std::size_t leaves = root.summary().leaves;
  const bool rewrites_most = entries >= 2 * leaves;
  if (!rewrites_most && counters_of(root.node).changes >= leaves) return nullptr;
  const std::size_t slab = rewrites_most ? kLargestSlab : memory::kLargeAllocation;
  return std::make_unique<SubtreePacker>(slab - sizeof(SharedBytes));
}

Set SubtreePacker::build(const IdealTree& tree) {
  if (tree.size() == 0 || tree.size() > slab_bytes_ / 4) return tree.build();
  auto& [mutex, slab, used] = fillings_[parallel::team::thread_index() % fillings_.size()];
  std::unique_lock lock(mutex);
  if (slab.get() == nullptr || used + tree.size() > slab_bytes_) {
    slab = SharedBytes::allocate(slab_bytes_);
    used = 0;
  }
  Byte* out = slab->data() + used;
  used += tree.size();
  // The next subtree is probably as large, and its stores would otherwise miss the cache.
  for (std::size_t at = used; at < std::min(used + tree.size(), slab_bytes_); at += 64)
    __builtin_prefetch(slab->data() + at, 1);
  Set set(Subtree::flat(slab.get(), {out, tree.size()}));
  lock.unlock();
  tree.write(out);
  return set;
}

}  // namespace ist
