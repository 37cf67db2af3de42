#include "base/memory.h"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <mutex>
#include <new>

#include "base/free_list.h"

namespace ist::memory {
namespace {

constexpr std::size_t kHugePage = std::size_t{2} << 20;

bool is_mapped(std::size_t bytes) { return kMapsLargeAllocations && bytes >= kLargeAllocation; }

// Allocations smaller than a huge page are rounded up to a multiple of this, and several share one
// page.
constexpr std::size_t kStep = std::size_t{64} << 10;

std::size_t mapped_size(std::size_t bytes) {
  const std::size_t step = bytes < kHugePage ? kStep : kHugePage;
  return (bytes + step - 1) & ~(step - 1);
}

void unmap(Extent extent) {
  if (!extent.empty()) munmap(extent.data(), extent.size());
}

// The kernel gives huge pages only to aligned ranges, so this maps an extra huge page and unmaps
// the unaligned ends.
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

// Large allocations that were freed, and stay mapped for reuse.
class Cache {
 public:
  void* take(std::size_t bytes) {
    const std::lock_guard lock(mutex_);
    return free_.take(bytes);
  }

  void keep(Extent freed) {
    if (freed.size() > kCacheBytes) return unmap(freed);
    const std::lock_guard lock(mutex_);
    shrink_to(kCacheBytes - freed.size());
    free_.put(freed);
  }

  void clear() {
    const std::lock_guard lock(mutex_);
    shrink_to(0);
  }

  void try_clear() {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (lock.owns_lock()) shrink_to(0);
  }

 private:
  void shrink_to(std::size_t bytes) {
    while (free_.bytes() > bytes) unmap(free_.take_oldest(free_.bytes() - bytes));
  }

  std::mutex mutex_;
  FreeList<kCacheBytes / kStep> free_;
};

// A static arena for allocations of a few pages. malloc would give their pages back to the system
// after each operation, and fault them in again for the next.
class Pool {
 public:
  static bool serves(std::size_t bytes) {
    return kMapsLargeAllocations && bytes >= kPooledAllocation;
  }

  bool holds(const void* start) const {
    return reinterpret_cast<std::uintptr_t>(start) -
               reinterpret_cast<std::uintptr_t>(room_.data()) <
           kPoolBytes;
  }

  // Null if it is full.
  void* take(std::size_t bytes) {
    const std::lock_guard lock(mutex_);
    if (!std::exchange(started_, true)) free_.put(room_);
    return free_.take(rounded(bytes));
  }

  void keep(void* start, std::size_t bytes) {
    const std::lock_guard lock(mutex_);
    free_.put({static_cast<char*>(start), rounded(bytes)});
  }

  std::size_t bytes_in_use() {
    const std::lock_guard lock(mutex_);
    return started_ ? kPoolBytes - free_.bytes() : 0;
  }

 private:
  static constexpr std::size_t kCacheLine = 64;

  static std::size_t rounded(std::size_t bytes) {
    return (bytes + kCacheLine - 1) & ~(kCacheLine - 1);
  }

  alignas(kCacheLine) std::array<char, kPoolBytes> room_{};
  std::mutex mutex_;
  FreeList<kPoolBytes / kPooledAllocation + 1> free_;  // free extents are never adjacent
  bool started_ = false;
};

constinit Pool pool;
constinit Cache cache;
constinit std::atomic<std::size_t> bytes_in_mapped_allocations{0};
constinit std::atomic<std::size_t> mapped_allocation_uses{0};

// glibc's switch for finding reads of freed memory also covers the allocations that are kept here.
const bool poisons_freed_allocations = std::getenv("MALLOC_PERTURB_") != nullptr;
constexpr int kPoison = 0x7F;

void* try_allocate(std::size_t bytes) {
  if (!is_mapped(bytes)) {
    void* start = Pool::serves(bytes) ? pool.take(bytes) : nullptr;
    return start != nullptr ? start : std::malloc(std::max<std::size_t>(bytes, 1));
  }
  bytes = mapped_size(bytes);
  void* start = cache.take(bytes);
  if (start == nullptr) {
    start = map_aligned(std::max(bytes, kHugePage));
    if (start != nullptr && bytes < kHugePage)
      cache.keep({static_cast<char*>(start) + bytes, kHugePage - bytes});
  }
  if (start != nullptr) bytes_in_mapped_allocations += bytes;
  ++mapped_allocation_uses;
  return start;
}

}  // namespace

void* allocate(std::size_t bytes) {
  if (bytes > PTRDIFF_MAX) throw std::bad_alloc();
  void* start = try_allocate(bytes);
  if (start == nullptr) [[unlikely]] {
    cache.clear();
    start = try_allocate(bytes);
    if (start == nullptr) throw std::bad_alloc();
  }
  return start;
}

void release(void* start, std::size_t bytes) noexcept {
  if (poisons_freed_allocations) [[unlikely]] {
    std::memset(start, kPoison, bytes);
  }
  if (is_mapped(bytes)) {
    bytes_in_mapped_allocations -= mapped_size(bytes);
    ++mapped_allocation_uses;
    cache.keep({static_cast<char*>(start), mapped_size(bytes)});
  } else if (pool.holds(start)) {
    pool.keep(start, bytes);
  } else {
    std::free(start);
  }
}

void drop_cache() noexcept { cache.clear(); }

void try_drop_cache() noexcept { cache.try_clear(); }

std::size_t large_allocation_uses() { return mapped_allocation_uses; }

std::size_t bytes_outside_malloc() { return bytes_in_mapped_allocations + pool.bytes_in_use(); }

}  // namespace ist::memory
