#include "base/memory.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <mutex>
#include <new>

namespace ist::memory {
namespace {

constexpr std::size_t kHugePage = std::size_t{2} << 20;

bool is_mapped(std::size_t bytes) { return kMapsLargeBlocks && bytes >= kLargeBlock; }

// Blocks below a huge page share one, in steps of this size.
constexpr std::size_t kStep = std::size_t{64} << 10;

std::size_t mapped_size(std::size_t bytes) {
  const std::size_t step = bytes < kHugePage ? kStep : kHugePage;
  return (bytes + step - 1) & ~(step - 1);
}

using Extent = std::span<char>;

void unmap(Extent extent) {
  if (!extent.empty()) munmap(extent.data(), extent.size());
}

// The kernel gives huge pages to aligned ranges only, so this maps one too many and trims.
void* map_aligned(std::size_t bytes) {
  void* mapping =
      mmap(nullptr, bytes + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) return nullptr;
  const Extent all(static_cast<char*>(mapping), bytes + kHugePage);
  const std::size_t lead = -reinterpret_cast<std::uintptr_t>(mapping) % kHugePage;
  unmap(all.first(lead));
  unmap(all.subspan(lead + bytes));
  madvise(&all[lead], bytes, MADV_HUGEPAGE);
  return &all[lead];
}

// Freed extents, the oldest first.
class Cache {
 public:
  // Cuts the bytes from the smallest extent that has them, or returns nullptr.
  void* take(std::size_t bytes) {
    const std::lock_guard lock(mutex_);
    Extent* best = nullptr;
    for (Extent& extent : std::span(extents_).first(count_)) {
      if (extent.size() >= bytes && (best == nullptr || extent.size() <= best->size())) {
        best = &extent;
      }
    }
    if (best == nullptr) return nullptr;
    void* block = best->data();
    *best = best->subspan(bytes);
    bytes_ -= bytes;
    if (best->empty()) erase(best);
    return block;
  }

  void keep(Extent freed) {
    if (freed.size() > kCacheBytes) return unmap(freed);
    const std::lock_guard lock(mutex_);
    shrink_to(kCacheBytes - freed.size());
    bytes_ += freed.size();
    // Without joining neighbours, small requests would cut the cache up for good.
    for (std::size_t i = count_; i-- > 0;) {
      const Extent other = extents_[i];
      if (other.data() + other.size() == freed.data() ||
          freed.data() + freed.size() == other.data()) {
        freed = {std::min(freed.data(), other.data()), freed.size() + other.size()};
        erase(&extents_[i]);
      }
    }
    extents_[count_++] = freed;
  }

  void clear() {
    const std::lock_guard lock(mutex_);
    shrink_to(0);
  }

 private:
  void shrink_to(std::size_t bytes) {
    while (bytes_ > bytes) {
      Extent& oldest = extents_.front();
      const std::size_t excess = std::min(bytes_ - bytes, oldest.size());
      unmap(oldest.last(excess));
      oldest = oldest.first(oldest.size() - excess);
      bytes_ -= excess;
      if (oldest.empty()) erase(&oldest);
    }
  }

  void erase(Extent* extent) {
    std::copy(extent + 1, extents_.data() + count_, extent);
    --count_;
  }

  std::mutex mutex_;
  std::array<Extent, kCacheBytes / kStep> extents_{};
  std::size_t count_ = 0;
  std::size_t bytes_ = 0;
};

constinit Cache cache;
constinit std::atomic<std::ptrdiff_t> calls_until_failure{0};
constinit std::atomic<bool> only_workers_fail{false};
constinit std::atomic<std::size_t> bytes_in_mapped_blocks{0};

void* try_allocate(std::size_t bytes) {
  if (!is_mapped(bytes)) return std::malloc(std::max<std::size_t>(bytes, 1));
  bytes = mapped_size(bytes);
  void* block = cache.take(bytes);
  if (block == nullptr) {
    block = map_aligned(std::max(bytes, kHugePage));
    if (block != nullptr && bytes < kHugePage)
      cache.keep({static_cast<char*>(block) + bytes, kHugePage - bytes});
  }
  if (block != nullptr) bytes_in_mapped_blocks += bytes;
  return block;
}

}  // namespace

void* allocate(std::size_t bytes) {
  if (bytes > PTRDIFF_MAX || allocation_must_fail()) throw std::bad_alloc();
  void* block = try_allocate(bytes);
  if (block == nullptr) [[unlikely]] {
    cache.clear();
    block = try_allocate(bytes);
    if (block == nullptr) throw std::bad_alloc();
  }
  return block;
}

void release(void* block, std::size_t bytes) noexcept {
  if (is_mapped(bytes)) {
    bytes_in_mapped_blocks -= mapped_size(bytes);
    cache.keep({static_cast<char*>(block), mapped_size(bytes)});
  } else {
    std::free(block);
  }
}

void drop_cache() noexcept { cache.clear(); }

std::size_t mapped_bytes() { return bytes_in_mapped_blocks; }

bool fail_allocation(std::size_t nth, bool on_workers) {
  only_workers_fail = on_workers;
  return calls_until_failure.exchange(static_cast<std::ptrdiff_t>(nth)) > 0;
}

bool allocation_must_fail() {
  if (calls_until_failure.load(std::memory_order_relaxed) <= 0) [[likely]] {
    return false;
  }
  if (only_workers_fail && gettid() == getpid()) return false;
  return calls_until_failure.fetch_sub(1, std::memory_order_relaxed) == 1;
}

}  // namespace ist::memory
