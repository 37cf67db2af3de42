// Memory for the leaves that one operation encodes.
#pragma once

#include <atomic>
#include <cstddef>
#include <mutex>
#include <span>

#include "base/bytes.h"
#include "base/memory.h"

namespace ist {

// All tasks of the operation share one arena, so that their leaves lie in a few large slabs, which
// get huge pages. A small result allocates nothing.
class Arena {
 public:
  explicit Arena(std::size_t expected_bytes = 0) : next_slab_(expected_bytes) {}
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;

  // Any thread may call it. Throws Error(kLimit) once the result must be too large.
  std::span<Byte> take(std::size_t bytes);
  std::size_t taken() const { return taken_.load(std::memory_order_relaxed); }

 private:
  static constexpr std::size_t kInlineBytes = 8192;

  std::mutex mutex_;
  Byte inline_slab_[kInlineBytes];
  std::span<Byte> free_{inline_slab_};
  Vector<Buffer<Byte>> slabs_;
  std::size_t next_slab_;
  std::atomic<std::size_t> taken_{0};
};

}  // namespace ist
