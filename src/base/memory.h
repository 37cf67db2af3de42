// An allocator that, unlike palloc, any thread may use. Large allocations bypass malloc, because
// page faults on fresh memory can cost more than the operation itself.
#pragma once

#include <cstddef>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#if defined(__SANITIZE_ADDRESS__)
#define IST_ADDRESS_SANITIZER
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define IST_ADDRESS_SANITIZER
#endif
#endif

#include "base/assert.h"

namespace ist::memory {

// Allocations of this size and more are mapped, advised as huge pages, and kept for reuse up to a
// bound.
inline constexpr std::size_t kLargeAllocation = std::size_t{128} << 10;

// Allocations from this size up to kLargeAllocation come from a fixed pool, or from malloc once
// that is full.
inline constexpr std::size_t kPooledAllocation = std::size_t{4} << 10;
inline constexpr std::size_t kPoolBytes = std::size_t{4} << 20;
// AddressSanitizer checks the bounds of malloc's allocations only, so under it all allocations come
// from malloc.
#ifdef IST_ADDRESS_SANITIZER
inline constexpr bool kMapsLargeAllocations = false;
#else
inline constexpr bool kMapsLargeAllocations = true;
#endif

// Uninitialised, and aligned as by malloc. Throws std::bad_alloc.
void* allocate(std::size_t bytes);
// Takes the size that allocate() was given.
void release(void* start, std::size_t bytes) noexcept;

// The most bytes of freed large allocations that are kept for reuse.
inline constexpr std::size_t kCacheBytes = std::size_t{128} << 20;

// Returns those allocations to the system.
void drop_cache() noexcept;
// drop_cache() for a signal handler: it does nothing if the cache is locked.
void try_drop_cache() noexcept;
// A counter that grows whenever a large allocation is made or released.
std::size_t large_allocation_uses();

// Mapped and pooled allocations that are in use.
std::size_t bytes_outside_malloc();

template <class T>
struct Allocator {
  using value_type = T;
  Allocator() = default;
  template <class U>
  Allocator(const Allocator<U>& /*other*/) {}  // NOLINT(google-explicit-constructor)
  T* allocate(std::size_t count) { return static_cast<T*>(memory::allocate(count * sizeof(T))); }
  void deallocate(T* start, std::size_t count) noexcept { release(start, count * sizeof(T)); }
  friend bool operator==(const Allocator&, const Allocator&) = default;
};

}  // namespace ist::memory

namespace ist {

template <class T>
using Vector = std::vector<T, memory::Allocator<T>>;

// An uninitialised array. Its page faults then fall to the workers that fill it, in parallel.
template <class T>
class Buffer {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  Buffer() = default;
  explicit Buffer(std::size_t size)
      : data_(size == 0 ? nullptr : memory::Allocator<T>().allocate(size)), size_(size) {}
  Buffer(Buffer&& other) noexcept { swap(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    swap(other);
    return *this;
  }
  ~Buffer() {
    if (data_ != nullptr) memory::Allocator<T>().deallocate(data_, size_);
  }

  T* data() const { return data_; }
  std::size_t size() const { return size_; }
  T* begin() const { return data_; }
  T* end() const { return data_ + size_; }
  T& operator[](std::size_t index) const {
    IST_ASSERT(index < size_);
    return data_[index];
  }
  std::span<T> first(std::size_t count) const {
    IST_ASSERT(count <= size_);
    return {data_, count};
  }

 private:
  void swap(Buffer& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
  }

  T* data_ = nullptr;
  std::size_t size_ = 0;
};

// A Buffer that lies on the stack if it is short.
template <class T, std::size_t kInline>
class ShortBuffer {
 public:
  explicit ShortBuffer(std::size_t size)
      : heap_(size > kInline ? size : 0), data_(size > kInline ? heap_.data() : inline_) {}
  ShortBuffer(const ShortBuffer&) = delete;
  ShortBuffer& operator=(const ShortBuffer&) = delete;

  T* data() const { return data_; }
  T& operator[](std::size_t index) const { return data_[index]; }
  std::span<T> first(std::size_t count) const { return {data_, count}; }

 private:
  union {
    T inline_[kInline];
  };
  Buffer<T> heap_;
  T* data_;
};

}  // namespace ist
