#include "leaf/write/arena.h"

#include <algorithm>

namespace ist {
namespace {

constexpr std::size_t kMinSlab = std::size_t{32} << 10;
constexpr std::size_t kMaxSlab = std::size_t{4} << 20;

}  // namespace

std::span<Byte> Arena::take(std::size_t bytes) {
  const std::lock_guard lock(mutex_);
  // This only stops a hopeless result early. Tasks leave part of what they take unused, and the
  // first kMaxStoredBytes may yet shrink into smaller encodings.
  taken_.store(taken() + bytes, std::memory_order_relaxed);
  if (taken() > 5 * kMaxStoredBytes / 2) throw_too_large();
  if (bytes > free_.size()) {
    const std::size_t size =
        std::max(bytes, std::clamp(next_slab_ + next_slab_ / 4, kMinSlab, kMaxSlab));
    slabs_.emplace_back(size);
    free_ = slabs_.back().first(size);
    next_slab_ = size;
  }
  const std::span<Byte> piece = free_.first(bytes);
  free_ = free_.subspan(bytes);
  return piece;
}

}  // namespace ist
