#include "pg/storage/buffer_guess.h"

#include <cstdint>
#include <cstdlib>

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

bool is_shared_buffer(std::int64_t guess) { return guess > 0 && guess <= NBuffers; }

bool pin_if_there(Relation table, BlockNumber block, std::int64_t guess) {
  const auto buffer = static_cast<::Buffer>(guess);
  if (!is_shared_buffer(guess) || !has_top_usage_count(buffer) ||
      !versions::read_recent_buffer(table, block, buffer)) {
    return false;
  }
  // ReadBuffer() would count these for pg_statio_all_tables.
  pgstat_count_buffer_read(table);
  pgstat_count_buffer_hit(table);
  return true;
}

}  // namespace

std::int64_t BufferGuesser::buffer_in_order(BlockNumber block) const {
  if (direction_ == 0) return InvalidBuffer;
  return last_buffer_ + direction_ * (std::int64_t{block} - last_block_);
}

// Many pages share each slot.
::Buffer& BufferGuesser::seen_buffer(Relation table, BlockNumber block) {
  constexpr std::uint32_t kGoldenRatio = 0x9E3779B9;
  return seen_buffers_[(RelationGetRelid(table) * kGoldenRatio + block) % seen_buffers_.size()];
}

::Buffer BufferGuesser::pin(Relation table, BlockNumber block) {
  if (RelationUsesLocalBuffers(table)) {
    last_buffer_ = InvalidBuffer;
    direction_ = 0;
    return ReadBuffer(table, block);
  }
  const bool follows = block == last_block_ + 1;
  ::Buffer& seen = seen_buffer(table, block);
  const std::int64_t in_order = buffer_in_order(block);
  const std::int64_t likelier = follows && direction_ != 0 ? in_order : seen;
  const std::int64_t other = likelier == seen ? in_order : seen;
  if (pin_if_there(table, block, likelier)) {
    seen = static_cast<::Buffer>(likelier);
  } else if (other != likelier && pin_if_there(table, block, other)) {
    seen = static_cast<::Buffer>(other);
  } else {
    seen = ReadBuffer(table, block);
  }
  if (follows) direction_ = std::abs(seen - last_buffer_) == 1 ? seen - last_buffer_ : 0;
  last_block_ = block;
  last_buffer_ = seen;
  return seen;
}

void BufferGuesser::prefetch_next(Relation table, Bytes chunk) {
  constexpr std::ptrdiff_t kCacheLine = 64;
  constexpr std::ptrdiff_t kHeaderBytes = 32;
  const BlockNumber block = last_block_ + 1;
  const std::int64_t next = direction_ != 0 ? buffer_in_order(block) : seen_buffer(table, block);
  if (last_buffer_ == InvalidBuffer || !is_shared_buffer(next)) return;
  const Byte* const start = chunk.data() + (next - last_buffer_) * BLCKSZ;
  for (std::ptrdiff_t at = -kHeaderBytes; at < std::ssize(chunk); at += kCacheLine)
    __builtin_prefetch(start + at, 0, 2);
}

}  // namespace ist::pg
