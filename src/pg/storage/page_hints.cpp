#include "pg/storage/page_hints.h"

extern "C" {
#include <access/heaptoast.h>
#include <storage/bufmgr.h>
#include <utils/rel.h>
}

namespace ist::pg {
namespace {

constexpr int kChunksPerPage = EXTERN_TUPLES_PER_PAGE;
constexpr std::size_t kBytesPerPage = kChunksPerPage * TOAST_MAX_CHUNK_SIZE;

// Value ids come from a counter, so values with close ids were written at about the same time.
bool written_soon_after(Oid value, Oid earlier) {
  constexpr Oid kCloseIds = 16;
  return value > earlier && value - earlier <= kCloseIds;
}

}  // namespace

BlockNumber KnownPage::guess_block(std::uint32_t chunk) const {
  const std::int64_t ahead = std::int64_t{chunk} - last_chunk;
  const std::int64_t pages = (ahead > 0 ? ahead + kChunksPerPage - 1 : ahead) / kChunksPerPage;
  return static_cast<BlockNumber>(std::clamp<std::int64_t>(block + pages, 0, MaxBlockNumber));
}

// The size that PostgreSQL last saw saves a system call. Assumes that it is never too large under a
// lock: a truncation sends an invalidation that clears it, and taking the lock receives that.
bool has_block(Relation table, BlockNumber block) {
  const BlockNumber seen = RelationGetSmgr(table)->smgr_cached_nblocks[MAIN_FORKNUM];
  return (seen != InvalidBlockNumber && block < seen) || block < RelationGetNumberOfBlocks(table);
}

BlockNumber PageHints::guess_start(Oid value, std::size_t bytes) const {
  if (previous_value_ == InvalidOid) return InvalidBlockNumber;
  // A scan of a table meets values in the order of writing: each starts where the last one ended.
  if (written_soon_after(value, previous_value_)) return previous_end_.block;
  // Within a row the largest column is written first, so a value may also end where the last began.
  if (value + 1 == previous_value_)
    return previous_start_ - std::min<BlockNumber>(previous_start_, bytes / kBytesPerPage + 1);
  return InvalidBlockNumber;
}

void PageHints::note_page(Oid value, std::uint32_t chunks, const KnownPage& page) {
  // Of a row's values, keep the one written last, since the next row follows that one.
  if (written_soon_after(previous_value_, value)) return;
  const bool has_final_chunk = page.last_chunk >= chunks - 1;
  if (value != previous_value_) {
    previous_value_ = value;
    previous_start_ = page.guess_block(0);
  } else if (has_final_chunk && page.block <= previous_end_.block) {
    return;  // the short final chunk has filled a gap on an earlier page, which tells nothing
  }
  previous_end_ = page;
  if (!has_final_chunk) previous_end_.block = page.guess_block(chunks - 2);
}

}  // namespace ist::pg
