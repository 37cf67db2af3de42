#include "merge/subtree_packer.h"

#include "parallel/team.h"
#include "tree/linked_node.h"

namespace ist {

// A batch that rewrites most leaves also frees the blocks of the one before it. A smaller batch is
// packed only in a tree that is still fresh: later on, malloc reuses the leaves that it replaces.
std::unique_ptr<SubtreePacker> SubtreePacker::for_batch(std::size_t entries, const Opened& root) {
  constexpr std::size_t kLargestBlock = std::size_t{1} << 20;
  constexpr std::size_t kLeastEntries = 256;
  if (root.is_leaf || root.node.self().size < 2 * kLargestBlock || entries < kLeastEntries)
    return nullptr;
  const std::size_t leaves = root.summary().leaves;
  const bool rewrites_most = entries >= 2 * leaves;
  if (!rewrites_most && counters_of(root.node).changes >= leaves) return nullptr;
  const std::size_t block = rewrites_most ? kLargestBlock : memory::kLargeBlock;
  return std::make_unique<SubtreePacker>(block - sizeof(SharedBytes));
}

Set SubtreePacker::build(const IdealTree& tree) {
  if (tree.size() == 0 || tree.size() > block_bytes_ / 4) return tree.build();
  auto& [mutex, block, used] = fillings_[parallel::team::thread_index() % fillings_.size()];
  std::unique_lock lock(mutex);
  if (block.get() == nullptr || used + tree.size() > block_bytes_) {
    block = SharedBytes::allocate(block_bytes_);
    used = 0;
  }
  Byte* out = block->data() + used;
  used += tree.size();
  // The next subtree is probably as large, and its stores would otherwise miss the cache.
  for (std::size_t at = used; at < std::min(used + tree.size(), block_bytes_); at += 64)
    __builtin_prefetch(block->data() + at, 1);
  Set set(Subtree::flat(block.get(), {out, tree.size()}));
  lock.unlock();
  tree.write(out);
  return set;
}

}  // namespace ist
