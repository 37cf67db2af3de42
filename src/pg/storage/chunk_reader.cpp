// PostgreSQL finds each chunk of a value through an index. But a value is written in one go, so its
// chunks mostly fill consecutive pages. For each chunk that it still needs, a read therefore tries:
//
//   1. the page on which the chunk should be, going by this read and by earlier ones;
//   2. the page that the index names, a few times at most;
//   3. PostgreSQL's own routine, for all the remaining chunks.
#include "pg/storage/chunk_reader.h"

#include <cstring>

#include "pg/server/guard.h"
#include "pg/server/versions.h"
#include "pg/storage/buffer_guess.h"
#include "pg/storage/page_strides.h"
#include "pg/storage/seen_pages.h"
#include "pg/storage/toast_page.h"

extern "C" {
#include <access/genam.h>
#include <access/table.h>
#include <access/tableam.h>
#include <access/toast_internals.h>
#include <miscadmin.h>
#include <utils/fmgroids.h>
#include <utils/rel.h>
}

namespace ist::pg {
namespace {

// A read may use the index this often, and once more for every few chunks that it has found. Past
// that the value is too scattered, and PostgreSQL's single scan of the index is cheaper.
constexpr std::uint32_t kFreeLookups = 3;
constexpr std::uint32_t kChunksPerLookup = 8;

// What a backend remembers from one read to the next. It only guides guesses.
struct Guesses {
  PageHints pages;
  PageStrides strides;
};

constinit Guesses backend_guesses;
// Kept outside Guesses, so that they start as zeros, which take no room in the library.
constinit SeenPages seen_pages;
constinit BufferGuesser buffer_guesser;

}  // namespace

// One call of read(). It runs inside call(), so it has no destructor: after an error, PostgreSQL
// releases its relations and its page.
class ChunkReader::Read {
 public:
  Read(ChunkReader& reader, Guesses& guesses, std::uint32_t first, std::uint32_t end, Byte* out)
      : reader_(reader),
        known_page_(reader.known_page_),
        hints_(guesses.pages),
        strides_(guesses.strides),
        buffers_(buffer_guesser),
        value_(reader.pointer_.va_valueid),
        seen_(seen_pages.of(reader.pointer_.va_toastrelid, value_)),
        next_(first),
        end_(end),
        out_(out) {}

  void run() {
    const Oid relation = reader_.pointer_.va_toastrelid;
    table_ = table_open(relation, AccessShareLock);
    if (hints_.relation() != relation) {
      hints_ = PageHints(relation);
      strides_ = PageStrides();
    }
    if (table_->rd_tableam == GetHeapamTableAmRoutine()) copy_from_pages();
    if (indexes_ != nullptr) toast_close_indexes(indexes_, index_count_, AccessShareLock);
    if (next_ < end_) copy_the_usual_way();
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
      if (block == InvalidBlockNumber || !copy_from_existing_page(block)) return;
    }
  }

  // This also raises the errors for a chunk that is missing or malformed. The routine expects a
  // varlena, but writes only its payload.
  void copy_the_usual_way() {
    const std::size_t offset = reader_.offset_of(next_);
    table_relation_fetch_toast_slice(table_, value_, static_cast<int32>(reader_.size()),
                                     static_cast<int32>(offset),
                                     static_cast<int32>(reader_.offset_of(end_) - offset),
                                     reinterpret_cast<varlena*>(out_ - VARHDRSZ));
  }

  bool copy_from_guessed_page() {
    if (known_page_.block != InvalidBlockNumber) {
      return (next_ + 1 == reader_.chunks() && copy_from_seen_page(seen_.last)) ||
             copy_from_page(known_page_.guess_block(next_));
    }
    hinted_start_ = hints_.guess_start(value_, reader_.size());
    if (next_ == 0 && copy_from_seen_page(seen_.first)) return true;
    if (strides_.trusts_hints(value_)) return copy_from_page_or_next(hinted_start_);
    const BlockNumber start = strides_.guess_start(value_);
    return copy_from_page_or_next(start) ||
           (start != InvalidBlockNumber && start > 0 && copy_from_page(start - 1));
  }

  bool copy_from_seen_page(BlockNumber block) {
    return block != InvalidBlockNumber && copy_from_page(block);
  }

  bool copy_from_page_or_next(BlockNumber block) {
    return block != InvalidBlockNumber && (copy_from_page(block) || copy_from_page(block + 1));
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
      known_page_.inserter = HeapTupleHeaderGetRawXmin(tuple->t_data);
    }
    systable_endscan_ordered(scan);
    return block;
  }

  bool copy_from_page(BlockNumber block) {
    return has_block(table_, block) && copy_from_existing_page(block);
  }

  // Copies the chunks that come next, if the page has any, and tells whether it had.
  bool copy_from_existing_page(BlockNumber block) {
    const std::uint32_t before = next_;
    std::uint32_t last_on_page = 0;
    for_each_chunk(table_, buffers_.pin(table_, block), &snapshot_, value_,
                   [&](const Chunk& chunk) {
                     last_on_page = chunk.number;
                     if (!is_next(chunk) || !belongs_to_value(chunk)) return;
                     known_page_.inserter = chunk.inserter;
                     if (next_ + EXTERN_TUPLES_PER_PAGE < end_)
                       buffers_.prefetch_next(table_, chunk.data);
                     std::memcpy(out_, chunk.data.data(), chunk.data.size());
                     out_ += chunk.data.size();
                     ++next_;
                   });
    if (next_ == before) return false;
    if (before == 0) seen_.first = block;
    if (next_ == reader_.chunks()) seen_.last = block;
    if (known_page_.block == InvalidBlockNumber) {
      const bool as_hinted = hinted_start_ != InvalidBlockNumber &&
                             (block == hinted_start_ || block == hinted_start_ + 1);
      strides_.note_start(value_, block, as_hinted);
    }
    known_page_.block = block;
    known_page_.last_chunk = last_on_page;
    hints_.note_page(value_, reader_.chunks(), known_page_);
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
  //     was not rolled back: the inserter has committed, or also wrote a value that we could read.
  //
  // In doubt the answer is no, and the index decides.
  bool belongs_to_value(const Chunk& chunk) const {
    if (known_page_.inserter != InvalidTransactionId) return chunk.inserter == known_page_.inserter;
    return chunk.not_deleted &&
           (chunk.inserter_committed || chunk.inserter == hints_.previous_inserter());
  }

  const ChunkReader& reader_;
  KnownPage& known_page_;
  PageHints& hints_;
  PageStrides& strides_;
  BufferGuesser& buffers_;
  const Oid value_;
  SeenPages::Ends& seen_;
  SnapshotData snapshot_ = versions::toast_snapshot();
  Relation table_ = nullptr;
  Relation* indexes_ = nullptr;  // opened at the first look-up
  int index_count_ = 0;
  int valid_index_ = 0;
  BlockNumber hinted_start_ = InvalidBlockNumber;
  std::uint32_t next_;
  const std::uint32_t end_;
  Byte* out_;
};

void ChunkReader::read(std::uint32_t first, std::uint32_t end, Byte* out) {
  call([&] { Read(*this, backend_guesses, first, end, out).run(); });
}

void forget_page_hints(Oid relation) {
  PageHints& hints = backend_guesses.pages;
  if (relation == InvalidOid || relation == hints.relation()) hints = PageHints();
}

}  // namespace ist::pg
