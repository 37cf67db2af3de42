#include "parallel/sort.h"

#include <algorithm>

namespace ist::parallel {

std::size_t sort_unique(std::span<Key> keys) {
  std::sort(keys.begin(), keys.end());
  return static_cast<std::size_t>(std::unique(keys.begin(), keys.end()) - keys.begin());
}

}  // namespace ist::parallel
