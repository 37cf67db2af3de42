#include "pg/storage/toast_page.h"

#include "pg/server/versions.h"

extern "C" {
#include <access/heapam.h>
#include <access/htup_details.h>
#include <storage/bufmgr.h>
#include <utils/rel.h>
}

namespace ist::pg {
namespace {

// Where the columns chunk_id, chunk_seq and chunk_data lie in a TOAST tuple.
constexpr std::size_t kValueId = MAXALIGN(SizeofHeapTupleHeader);
constexpr std::size_t kNumber = kValueId + sizeof(Oid);
constexpr std::size_t kVarlena = kNumber + sizeof(std::uint32_t);
constexpr std::size_t kData = kVarlena + VARHDRSZ;

const Byte* bytes_of(const HeapTupleData& tuple) {
  return reinterpret_cast<const Byte*>(tuple.t_data);
}

bool has_usual_layout(const HeapTupleData& tuple) {
  if (tuple.t_len <= kData || tuple.t_data->t_hoff != kValueId || HeapTupleHasNulls(&tuple))
    return false;
  const Byte* data = bytes_of(tuple) + kVarlena;
  return VARATT_IS_4B_U(data) && VARSIZE(data) == tuple.t_len - kVarlena;
}

Chunk chunk_of(const HeapTupleData& tuple) {
  return {.number = load<std::uint32_t>(bytes_of(tuple) + kNumber),
          .data = {bytes_of(tuple) + kData, tuple.t_len - kData},
          .inserter = HeapTupleHeaderGetRawXmin(tuple.t_data),
          .inserter_committed = HeapTupleHeaderXminCommitted(tuple.t_data),
          .not_deleted = (tuple.t_data->t_infomask & HEAP_XMAX_INVALID) != 0};
}

}  // namespace

// The size that PostgreSQL last saw saves a system call. Assumes that it is never too large under a
// lock: a truncation sends an invalidation that clears it, and taking the lock receives that.
bool has_block(Relation table, BlockNumber block) {
  if (block == InvalidBlockNumber) return false;
  const BlockNumber seen = RelationGetSmgr(table)->smgr_cached_nblocks[MAIN_FORKNUM];
  return (seen != InvalidBlockNumber && block < seen) || block < RelationGetNumberOfBlocks(table);
}

void for_each_chunk(Relation table, ::Buffer buffer, Snapshot snapshot, Oid value,
                    FunctionRef<void(const Chunk&)> visit) {
  LockBuffer(buffer, BUFFER_LOCK_SHARE);
  Page page = BufferGetPage(buffer);
  versions::check_snapshot_age(snapshot, table, page);
  const BlockNumber block = BufferGetBlockNumber(buffer);
  const OffsetNumber items = PageGetMaxOffsetNumber(page);
  for (OffsetNumber item = FirstOffsetNumber; item <= items; ++item) {
    ItemId line = PageGetItemId(page, item);
    if (!ItemIdIsNormal(line)) continue;
    HeapTupleData tuple{.t_len = ItemIdGetLength(line),
                        .t_self = {},
                        .t_tableOid = RelationGetRelid(table),
                        .t_data = reinterpret_cast<HeapTupleHeader>(PageGetItem(page, line))};
    ItemPointerSet(&tuple.t_self, block, item);
    if (has_usual_layout(tuple) && load<Oid>(bytes_of(tuple) + kValueId) == value &&
        HeapTupleSatisfiesVisibility(&tuple, snapshot, buffer)) {
      visit(chunk_of(tuple));
    }
  }
  UnlockReleaseBuffer(buffer);
}

}  // namespace ist::pg
