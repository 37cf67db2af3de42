#include "pg/storage/recent_buffers.h"

#include <array>
#include <cstdint>

#include "pg/server/versions.h"

extern "C" {
#include <access/heaptoast.h>
#include <pgstat.h>
#include <storage/buf_internals.h>
#include <storage/bufmgr.h>
#include <utils/rel.h>
}

namespace ist::pg {
namespace {

// Many pages share each slot.
constinit std::array<::Buffer, 32768> recent_buffers{};

::Buffer& recent_buffer(Oid relation, BlockNumber block) {
  constexpr std::uint32_t kGoldenRatio = 0x9E3779B9;
  return recent_buffers[(relation * kGoldenRatio + block) % recent_buffers.size()];
}

// ReadRecentBuffer() does not raise the usage count that protects a page from eviction. So it is
// used only where that count is at its maximum already.
bool has_top_usage_count(::Buffer buffer) {
  const std::uint32_t state = pg_atomic_read_u32(&GetBufferDescriptor(buffer - 1)->state);
  return BUF_STATE_GET_USAGECOUNT(state) == BM_MAX_USAGE_COUNT;
}

}  // namespace

::Buffer pin_page(Relation table, BlockNumber block) {
  if (RelationUsesLocalBuffers(table)) return ReadBuffer(table, block);
  ::Buffer& buffer = recent_buffer(RelationGetRelid(table), block);
  if (buffer != InvalidBuffer && has_top_usage_count(buffer) &&
      versions::read_recent_buffer(table, block, buffer)) {
    // ReadBuffer() would count these for pg_statio_all_tables.
    pgstat_count_buffer_read(table);
    pgstat_count_buffer_hit(table);
  } else {
    buffer = ReadBuffer(table, block);
  }
  return buffer;
}

const Byte* prefetch_page(Oid relation, BlockNumber block) {
  const ::Buffer buffer = recent_buffer(relation, block);
  if (buffer == InvalidBuffer) return nullptr;
  const auto* page = reinterpret_cast<const Byte*>(BufferGetPage(buffer));
  __builtin_prefetch(GetBufferDescriptor(buffer - 1));
  __builtin_prefetch(page);
  for (std::size_t chunk = 1; chunk <= EXTERN_TUPLES_PER_PAGE; ++chunk)
    __builtin_prefetch(page + BLCKSZ - chunk * EXTERN_TUPLE_MAX_SIZE);
  return page;
}

}  // namespace ist::pg
