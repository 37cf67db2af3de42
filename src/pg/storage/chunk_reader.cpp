// PostgreSQL finds each chunk of a value through an index. But a value is written in one go, so its
// chunks mostly fill consecutive pages. For each chunk that it still needs, a read therefore tries:
//
//   1. the page on which the chunk should be, going by this read and by earlier ones (ValuePages);
//   2. the page that the index names, a few times at most;
//   3. PostgreSQL's own routine, for all the remaining chunks.
#include "pg/storage/chunk_reader.h"

#include "base/assert.h"
#include "parallel/handover.h"
#include "pg/server/guard.h"
#include "pg/server/versions.h"
#include "pg/storage/access.h"
#include "pg/storage/recent_buffers.h"
#include "pg/storage/toast_page.h"

extern "C" {
#include <access/genam.h>
#include <access/table.h>
#include <access/tableam.h>
#include <access/toast_internals.h>
#include <access/transam.h>
#include <access/xact.h>
#include <miscadmin.h>
#include <storage/bufmgr.h>
#include <utils/fmgroids.h>
#include <utils/rel.h>
}

namespace ist::pg {
namespace {

// A read may use the index this often, and once more for every few chunks that it has found. Past
// that the value is too scattered, and PostgreSQL's single scan of the index is cheaper.
constexpr std::uint32_t kFreeLookups = 3;
constexpr std::uint32_t kChunksPerLookup = 8;

// A smaller value is often in the CPU's cache, where to prefetch all its bytes only costs time.
constexpr std::size_t kLeastPrefetchedBytes = std::size_t{256} << 10;

}  // namespace

// One call of read(). It runs inside call(), so it has no destructor: after an error, PostgreSQL
// releases its relations and its page.
class ChunkReader::Read {
 public:
  Read(ChunkReader& reader, std::uint32_t first, std::uint32_t end, Byte* out)
      : reader_(reader),
        value_(reader.pointer_.va_valueid),
        next_(first),
        end_(end),
        out_(out, (end - first) * kChunkBytes) {}

  void run() {
    const Oid relation = reader_.pointer_.va_toastrelid;
    // The page comes from memory while the lock is being taken.
    if (page_reads_enabled) prefetch_page(relation, reader_.pages_.guess(next_).likeliest);
    table_ = table_open(relation, AccessShareLock);
    if (page_reads_enabled && table_->rd_tableam == GetHeapamTableAmRoutine()) copy_from_pages();
    Byte* const rest = out_.finish();
    if (indexes_ != nullptr) toast_close_indexes(indexes_, index_count_, AccessShareLock);
    if (next_ < end_) copy_the_usual_way(rest);
    // As PostgreSQL does. A lock that stayed would keep VACUUM from truncating the relation, and a
    // standby would cancel the transaction to replay that.
    table_close(table_, AccessShareLock);
  }

 private:
  void copy_from_pages() {
    const std::uint32_t first = next_;
    std::uint32_t lookups = 0;
    while (next_ < end_) {
      CHECK_FOR_INTERRUPTS();
      if (copy_from_guessed_page()) continue;
      if (lookups++ >= kFreeLookups + (next_ - first) / kChunksPerLookup) return;
      const BlockNumber block = look_up_next_chunk();
      if (block == InvalidBlockNumber || !copy_from_page(block)) return;
    }
  }

  // This also raises the errors for a chunk that is missing or malformed. The routine expects a
  // varlena, but writes only its payload.
  void copy_the_usual_way(Byte* out) {
    const std::size_t offset = reader_.offset_of(next_);
    table_relation_fetch_toast_slice(table_, value_, static_cast<int32>(reader_.size()),
                                     static_cast<int32>(offset),
                                     static_cast<int32>(reader_.offset_of(end_) - offset),
                                     reinterpret_cast<varlena*>(out - VARHDRSZ));
  }

  bool copy_from_guessed_page() {
    const auto [likeliest, other] = reader_.pages_.guess(next_);
    return (has_block(table_, likeliest) && copy_from_page(likeliest)) ||
           (other != likeliest && has_block(table_, other) && copy_from_page(other));
  }

  // Returns the chunk's page, or InvalidBlockNumber, and notes which transaction wrote the value.
  BlockNumber look_up_next_chunk() {
    if (indexes_ == nullptr)
      valid_index_ = toast_open_indexes(table_, AccessShareLock, &indexes_, &index_count_);
    ScanKeyData keys[2];
    ScanKeyInit(&keys[0], 1, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(value_));
    ScanKeyInit(&keys[1], 2, BTEqualStrategyNumber, F_INT4EQ, UInt32GetDatum(next_));
    SysScanDesc scan =
        systable_beginscan_ordered(table_, indexes_[valid_index_], &snapshot_, 2, keys);
    BlockNumber block = InvalidBlockNumber;
    if (const HeapTupleData* tuple = systable_getnext_ordered(scan, ForwardScanDirection)) {
      block = ItemPointerGetBlockNumber(&tuple->t_self);
      reader_.inserter_ = HeapTupleHeaderGetRawXmin(tuple->t_data);
    }
    systable_endscan_ordered(scan);
    return block;
  }

  // Copies the chunks that come next, if the page has any, and tells whether it had.
  bool copy_from_page(BlockNumber block) {
    const std::uint32_t before = next_;
    std::uint32_t last_on_page = 0;
    const auto wants_next_page = [&] { return next_ + EXTERN_TUPLES_PER_PAGE < end_; };
    const Byte* next_page =
        wants_next_page() ? prefetch_page(RelationGetRelid(table_), block + 1) : nullptr;
    const ::Buffer buffer = pin_page(table_, block);
    const auto* page = reinterpret_cast<const Byte*>(BufferGetPage(buffer));
    for_each_chunk(table_, buffer, &snapshot_, value_, [&](const Chunk& chunk) {
      last_on_page = chunk.number;
      if (!is_next(chunk) || !belongs_to_value(chunk)) return;
      reader_.inserter_ = chunk.inserter;
      // Chunks fill a page from its end, which no CPU foresees.
      if (next_page != nullptr && wants_next_page() && reader_.size() >= kLeastPrefetchedBytes)
        parallel::prefetch({next_page + (chunk.data.data() - page), chunk.data.size()});
      out_.append(chunk.data);
      ++next_;
    });
    if (next_ == before) return false;
    reader_.pages_.note(block, before, last_on_page);
    return true;
  }

  bool is_next(const Chunk& chunk) const {
    return chunk.number == next_ && next_ < end_ &&
           chunk.data.size() == reader_.offset_of(next_ + 1) - reader_.offset_of(next_);
  }

  // The right id is not proof. PostgreSQL reuses an id once the index has no entry for it, and the
  // dead chunks that had it may still be on their pages. Two facts tell them apart:
  //
  //   - One transaction writes all chunks of a value. So once one chunk is known, by the index or
  //     by the rule below, the others have the same inserter.
  //   - Only one live value has the id. So a chunk is ours if it was never deleted and its insert
  //     was not rolled back.
  //
  // In doubt the answer is no, and the index decides.
  bool belongs_to_value(const Chunk& chunk) const {
    if (reader_.inserter_ != InvalidTransactionId) return chunk.inserter == reader_.inserter_;
    return chunk.not_deleted &&
           (chunk.inserter_committed || TransactionIdIsCurrentTransactionId(chunk.inserter) ||
            TransactionIdDidCommit(chunk.inserter));
  }

  ChunkReader& reader_;
  const Oid value_;
  SnapshotData snapshot_ = versions::toast_snapshot();
  Relation table_ = nullptr;
  Relation* indexes_ = nullptr;  // opened at the first look-up
  int index_count_ = 0;
  int valid_index_ = 0;
  std::uint32_t next_;
  const std::uint32_t end_;
  parallel::Handover out_;
};

void ChunkReader::read(std::uint32_t first, std::uint32_t end, Byte* out) {
  IST_ASSERT(first <= end && end <= chunks());
  call([&] { Read(*this, first, end, out).run(); });
}

}  // namespace ist::pg
