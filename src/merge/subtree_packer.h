// Packs the many subtrees that one large batch rebuilds into shared slabs of memory.
#pragma once

#include <array>
#include <memory>
#include <mutex>

#include "tree/ideal.h"

namespace ist {

// If each subtree had its own memory from malloc, page faults would take longer than the merge. But
// a shared slab lives as long as any subtree in it.
class SubtreePacker {
 public:
  // Null where packing would gain little, or keep much dead memory.
  static std::unique_ptr<SubtreePacker> for_batch(std::size_t entries, const Opened& root);

  explicit SubtreePacker(std::size_t slab_bytes) : slab_bytes_(slab_bytes) {}

  // Any thread may call it.
  Set build(const IdealTree& tree);

 private:
  // Each thread fills a slab of its own, unless there are very many.
  struct alignas(64) Filling {
    std::mutex mutex;
    Ref<SharedBytes> slab;
    std::size_t used = 0;
  };

  std::size_t slab_bytes_;
  std::array<Filling, 16> fillings_;
};

}  // namespace ist
