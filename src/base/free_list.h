// A list of free ranges of memory (extents), in the order in which they were freed.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

#include "base/assert.h"

namespace ist::memory {

using Extent = std::span<char>;

// The caller must ensure that there are never more than kMostExtents.
template <std::size_t kMostExtents>
class FreeList {
 public:
  std::size_t bytes() const { return bytes_; }

  // Best fit: takes `bytes` from the smallest extent that is large enough, or returns nullptr.
  void* take(std::size_t bytes) {
    Extent* best = nullptr;
    for (Extent& extent : std::span(extents_).first(count_)) {
      if (extent.size() >= bytes && (best == nullptr || extent.size() <= best->size()))
        best = &extent;
    }
    if (best == nullptr) return nullptr;
    void* start = best->data();
    *best = best->subspan(bytes);
    bytes_ -= bytes;
    if (best->empty()) erase(best);
    return start;
  }

  // Removes and returns up to `bytes` of the oldest extent.
  Extent take_oldest(std::size_t bytes) {
    IST_ASSERT(count_ > 0);
    Extent& oldest = extents_.front();
    const Extent taken = oldest.last(std::min(bytes, oldest.size()));
    oldest = oldest.first(oldest.size() - taken.size());
    bytes_ -= taken.size();
    if (oldest.empty()) erase(&oldest);
    return taken;
  }

  // Adds an extent and merges it with adjacent ones, so that small requests cannot fragment the
  // memory permanently.
  void put(Extent freed) {
    bytes_ += freed.size();
    for (std::size_t i = count_; i-- > 0;) {
      const Extent other = extents_[i];
      if (other.data() + other.size() == freed.data() ||
          freed.data() + freed.size() == other.data()) {
        freed = {std::min(freed.data(), other.data()), freed.size() + other.size()};
        erase(&extents_[i]);
      }
    }
    IST_ASSERT(count_ < kMostExtents);
    extents_[count_++] = freed;
  }

 private:
  void erase(Extent* extent) {
    std::copy(extent + 1, extents_.data() + count_, extent);
    --count_;
  }

  std::array<Extent, kMostExtents> extents_{};
  std::size_t count_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace ist::memory
