// A faster ReadBuffer() for pages that are read in order, or again.
#pragma once

#include <array>
#include <cstdint>

#include "base/bytes.h"
#include "pg/server/server.h"

extern "C" {
#include <storage/block.h>
#include <storage/buf.h>
#include <utils/relcache.h>
}

namespace ist::pg {

// A look-up in PostgreSQL's hash table of buffers misses the CPU's caches, so two guesses go first:
//
//   1. Pages that entered shared buffers together mostly lie in consecutive buffers: upwards, or
//      downwards in those that a dropped table has freed.
//   2. A page is mostly still in the buffer in which this backend last saw it.
//
// ReadRecentBuffer() checks which page a buffer holds, so a wrong guess costs only time.
class BufferGuesser {
 public:
  // Pins the page. May raise a PostgreSQL error.
  ::Buffer pin(Relation table, BlockNumber block);

  // Has the CPU fetch the part of the next page that a chunk and its header take in the last one
  // that was pinned.
  void prefetch_next(Relation table, Bytes chunk);

 private:
  // Both may give a number that is no buffer's.
  std::int64_t buffer_in_order(BlockNumber block) const;
  ::Buffer& seen_buffer(Relation table, BlockNumber block);

  BlockNumber last_block_ = 0;
  ::Buffer last_buffer_ = InvalidBuffer;
  int direction_ = 0;  // 1 or -1 if the last two consecutive pages were in neighbouring buffers
  std::array<::Buffer, 32768> seen_buffers_{};
};

}  // namespace ist::pg
