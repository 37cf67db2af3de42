#include "pg/executor/index_rows.h"

#include "base/assert.h"

extern "C" {
#include <access/itup.h>
#include <access/relscan.h>
#include <access/tableam.h>
#include <access/visibilitymap.h>
#include <executor/executor.h>
#include <storage/predicate.h>
#include <utils/builtins.h>
}

namespace ist::pg {

IndexRows* IndexRows::open(ScanState* scan, const ScanPlan& plan,
                           const ComputedSets& computed_sets) {
  EState* executor = scan->ps.state;
  const Index table = reinterpret_cast<const Scan*>(scan->ps.plan)->scanrelid;
  auto* rows = static_cast<IndexRows*>(palloc0(sizeof(IndexRows)));
  rows->scan_ = scan;
  rows->index_ = index_open(plan.index, exec_rt_fetch(table, executor)->rellockmode);
  rows->entries_ = IndexEntries::make(scan, rows->index_, plan, computed_sets);
  if (plan.in_table_order) rows->sorted_rows_ = SortedRows::open(scan, rows->index_);
  rows->backward_ = plan.backward;
  if (plan.index_only) {
    rows->visibility_check_ = table_slot_create(scan->ss_currentRelation, &executor->es_tupleTable);
    TupleTableSlot* row = scan->ss_ScanTupleSlot;
    std::fill_n(row->tts_isnull, row->tts_tupleDescriptor->natts, true);
  }
  return rows;
}

void IndexRows::close() {
  if (visibility_map_ != InvalidBuffer) ReleaseBuffer(visibility_map_);
  if (sorted_rows_ != nullptr) sorted_rows_->close();
  entries_->close();
  index_close(index_, NoLock);
}

void IndexRows::start(ExprContext* context) {
  if (sorted_rows_ != nullptr) sorted_rows_->restart();
  entries_->start(context);
}

bool IndexRows::next(ScanDirection direction, TupleTableSlot* row) {
  if (sorted_rows_ != nullptr) return sorted_rows_->next(*entries_, row);
  while (IndexScanDesc entry = next_entry(direction)) {
    if (fetch(entry, row)) {
      pause();
      return true;
    }
  }
  return false;
}

IndexScanDesc IndexRows::next_entry(ScanDirection direction) {
  const bool forward = ScanDirectionIsBackward(direction) == backward_;
  return entries_->next(forward ? ForwardScanDirection : BackwardScanDirection);
}

// An executor's snapshot sees at most one version of a row, so each entry is fetched once.
bool IndexRows::fetch(IndexScanDesc entry, TupleTableSlot* row) {
  return visibility_check_ != nullptr ? fetch_from_index(entry, row) : index_fetch_heap(entry, row);
}

ColumnSet& IndexRows::only_set() {
  IST_ASSERT(list_length(entries_->sets()) == 1);
  return *item<ColumnSet>(entries_->sets(), 0);
}

bool IndexRows::fetch_from_index(IndexScanDesc entry, TupleTableSlot* row) {
  Relation table = scan_->ss_currentRelation;
  const BlockNumber page = ItemPointerGetBlockNumber(&entry->xs_heaptid);
  // The scan has the entry's index page pinned, so VACUUM cannot have removed its row meanwhile.
  if (VM_ALL_VISIBLE(table, page, &visibility_map_)) {
    // SERIALIZABLE must learn of this read, although the table is not touched.
    PredicateLockPage(table, page, scan_->ps.state->es_snapshot);
  } else if (index_fetch_heap(entry, visibility_check_)) {
    ExecClearTuple(visibility_check_);
  } else {
    return false;
  }

  ExecClearTuple(row);
  for (int column = 0; column < entry->xs_itupdesc->natts; ++column) {
    const int in_table = index_->rd_index->indkey.values[column] - 1;
    if (in_table < 0) continue;  // an expression
    Datum& value = row->tts_values[in_table];
    bool& is_null = row->tts_isnull[in_table];
    value = index_getattr(entry->xs_itup, column + 1, entry->xs_itupdesc, &is_null);
    // A btree stores a `name` without its padding.
    if (!is_null && TupleDescAttr(entry->xs_itupdesc, column)->atttypid == CSTRINGOID) {
      auto* name = static_cast<Name>(
          MemoryContextAlloc(scan_->ps.ps_ExprContext->ecxt_per_tuple_memory, sizeof(NameData)));
      namestrcpy(name, DatumGetCString(value));
      value = NameGetDatum(name);
    }
  }
  ExecStoreVirtualTuple(row);
  // For WHERE CURRENT OF.
  row->tts_tid = entry->xs_heaptid;
  row->tts_tableOid = RelationGetRelid(table);
  return true;
}

}  // namespace ist::pg
