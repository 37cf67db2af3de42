#include "pg/storage/buffer_guess.h"

#include <cstdint>

#include "pg/server/versions.h"

extern "C" {
#include <pgstat.h>
#include <storage/buf_internals.h>
#include <storage/bufmgr.h>
#include <utils/rel.h>
}

namespace ist::pg {
namespace {

// ReadRecentBuffer() does not raise the usage count that protects a page from eviction. So it is
// used only where that count is at its maximum already.
bool has_top_usage_count(::Buffer buffer) {
  const std::uint32_t state = pg_atomic_read_u32(&GetBufferDescriptor(buffer - 1)->state);
  return BUF_STATE_GET_USAGECOUNT(state) == BM_MAX_USAGE_COUNT;
}

bool pin_if_there(Relation table, BlockNumber block, ::Buffer buffer) {
  if (!versions::read_recent_buffer(table, block, buffer)) return false;
  // ReadBuffer() would count these for pg_statio_all_tables.
  pgstat_count_buffer_read(table);
  pgstat_count_buffer_hit(table);
  return true;
}

}  // namespace

::Buffer BufferGuesser::pin(Relation table, BlockNumber block) {
  const std::int64_t guess = std::int64_t{last_.buffer} + block - last_.block;
  const auto buffer = static_cast<::Buffer>(guess);
  const bool guessed = last_.buffer > 0 && guess > 0 && guess <= NBuffers &&
                       !RelationUsesLocalBuffers(table) && has_top_usage_count(buffer) &&
                       pin_if_there(table, block, buffer);
  last_ = {block, guessed ? buffer : ReadBuffer(table, block)};
  return last_.buffer;
}

}  // namespace ist::pg
