// A faster ReadBuffer() for pages that are read in order.
#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "pg/server/server.h"

extern "C" {
#include <storage/block.h>
#include <storage/buf.h>
#include <utils/relcache.h>
}

namespace ist::pg {

struct PageInBuffer {
  BlockNumber block = 0;
  ::Buffer buffer = InvalidBuffer;
};

// Pages that entered shared buffers together mostly lie in consecutive buffers. So if page p was in
// buffer b, this tries buffer b + 1 for page p + 1, before it asks PostgreSQL's hash table of
// buffers, whose look-up misses the CPU's caches. ReadRecentBuffer() checks which page the buffer
// holds, so a wrong guess costs only time.
class BufferGuesser {
 public:
  // Pins the page. May raise a PostgreSQL error.
  ::Buffer pin(Relation table, BlockNumber block);

  // The page that was pinned last, which the next guess goes by, unless go_by() names another.
  PageInBuffer last() const { return last_; }
  void go_by(PageInBuffer page) { last_ = page; }

 private:
  PageInBuffer last_;
};

// While a chunk is copied, this has the CPU fetch the same part of the next buffer, with the
// tuple's header before it. A prefetch never faults, so that buffer need not exist.
[[gnu::always_inline]] inline void prefetch_in_next_buffer(Bytes chunk) {
  constexpr std::size_t kCacheLine = 64;
  const std::uintptr_t start = reinterpret_cast<std::uintptr_t>(chunk.data()) + BLCKSZ - kCacheLine;
  for (std::size_t at = 0; at < chunk.size() + kCacheLine; at += kCacheLine)
    __builtin_prefetch(reinterpret_cast<const void*>(start + at), 0, 2);
}

}  // namespace ist::pg
