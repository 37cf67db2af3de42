#include "pg/executor/sorted_rows.h"

#include "pg/server/context.h"
#include "pg/server/guard.h"
#include "sort/sort.h"

extern "C" {
#include <access/tableam.h>
#include <pgstat.h>
#include <utils/spccache.h>
}

namespace ist::pg {
namespace {

constexpr int kOffsetBits = 16;

Key address_of(ItemPointerData row) {
  return Key{ItemPointerGetBlockNumber(&row)} << kOffsetBits | ItemPointerGetOffsetNumber(&row);
}

BlockNumber page_of(Key address) { return static_cast<BlockNumber>(address >> kOffsetBits); }

}  // namespace

SortedRows* SortedRows::open(ScanState* scan, Relation index) {
  SortedRows* rows = guard([] { return make_in_context<SortedRows>(CurrentMemoryContext); });
  Relation table = scan->ss_currentRelation;
  rows->scan_ = scan;
  rows->index_ = index;
  rows->table_ = table_index_fetch_begin(table);
  rows->prefetched_pages_ = get_tablespace_io_concurrency(table->rd_rel->reltablespace);
  return rows;
}

void SortedRows::close() { table_index_fetch_end(table_); }

void SortedRows::restart() {
  addresses_.clear();
  next_ = 0;
  is_last_batch_ = false;
}

void SortedRows::read_batch(IndexEntries& entries) {
  // Sorting takes as much memory again.
  const std::size_t most = static_cast<std::size_t>(work_mem) * 1024 / (2 * sizeof(Key));
  restart();
  while (addresses_.size() < most && !is_last_batch_) {
    IndexScanDesc entry = entries.next(ForwardScanDirection);
    is_last_batch_ = entry == nullptr;
    if (!is_last_batch_) guard([&] { addresses_.push_back(address_of(entry->xs_heaptid)); });
  }
  entries.pause();
  guard([&] { addresses_.resize(parallel::sort_unique(addresses_)); });
  next_to_prefetch_ = 0;
  pages_ahead_ = 0;
}

// Call it on reaching each page.
void SortedRows::prefetch() {
  for (; pages_ahead_ <= prefetched_pages_ && next_to_prefetch_ < addresses_.size();
       ++pages_ahead_) {
    const BlockNumber page = page_of(addresses_[next_to_prefetch_]);
    if (next_to_prefetch_ != next_) PrefetchBuffer(scan_->ss_currentRelation, MAIN_FORKNUM, page);
    while (next_to_prefetch_ < addresses_.size() &&
           page_of(addresses_[next_to_prefetch_]) == page) {
      ++next_to_prefetch_;
    }
  }
  --pages_ahead_;
}

// VACUUM may have given an address to a new row meanwhile, but the snapshot does not see that row.
bool SortedRows::next(IndexEntries& entries, TupleTableSlot* row) {
  for (;;) {
    CHECK_FOR_INTERRUPTS();
    if (next_ == addresses_.size()) {
      if (is_last_batch_) return false;
      read_batch(entries);
      continue;
    }
    const Key address = addresses_[next_];
    if (next_ == 0 || page_of(address) != page_of(addresses_[next_ - 1])) prefetch();
    ++next_;
    ItemPointerData place;
    ItemPointerSet(&place, page_of(address), static_cast<OffsetNumber>(address));
    bool has_more_versions = false;
    if (table_index_fetch_tuple(table_, &place, scan_->ps.state->es_snapshot, row,
                                &has_more_versions, nullptr)) {
      pgstat_count_heap_fetch(index_);
      return true;
    }
  }
}

}  // namespace ist::pg
