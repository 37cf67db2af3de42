// Room for the many subtrees that one large batch rebuilds.
#pragma once

#include <mutex>

#include "tree/ideal.h"

namespace ist {

// With a block from malloc each, they would spend more time in page faults than in the merge. So
// they share large images. An image lives as long as any subtree in it.
class Slabs {
 public:
  static constexpr std::size_t kBytes = (std::size_t{1} << 20) - sizeof(Image);

  // Any thread may call it.
  Set build(const IdealTree& tree);

 private:
  std::mutex mutex_;
  Ref<Image> current_;
  std::size_t used_ = kBytes;
};

}  // namespace ist
