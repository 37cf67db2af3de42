#include "pg/executor/page_sort.h"

#include <array>
#include <utility>

#include "base/assert.h"

extern "C" {
#include <access/relscan.h>
#include <utils/sortsupport.h>
}

namespace ist::pg {

PageSort* PageSort::make(ScanState* scan, const PagePlan& plan) {
  auto* sort = palloc0_object(PageSort);
  EState* executor = scan->ps.state;
  TupleDesc form = ExecTypeFromTL(plan.sort_columns);
  sort->scan_ = scan;
  sort->plan_ = &plan;
  sort->key_count_ = list_length(plan.sort_operators);
  sort->sorted_ = ExecInitExtraTupleSlot(executor, form, &TTSOpsMinimalTuple);
  sort->to_sort_columns_ = ExecBuildProjectionInfo(
      plan.sort_columns, scan->ps.ps_ExprContext,
      ExecInitExtraTupleSlot(executor, form, &TTSOpsVirtual), &scan->ps, nullptr);
  sort->comparators_ = palloc0_array(SortSupportData, sort->key_count_);
  for (int i = 0; i < sort->key_count_; ++i) {
    SortSupportData& comparator = sort->comparators_[i];
    comparator.ssup_cxt = CurrentMemoryContext;
    comparator.ssup_collation = list_nth_oid(plan.sort_collations, i);
    comparator.ssup_nulls_first = list_nth_int(plan.sort_nulls_first, i) != 0;
    PrepareSortSupportFromOrderingOp(list_nth_oid(plan.sort_operators, i), &comparator);
  }
  return sort;
}

void PageSort::reset() {
  ExecClearTuple(sorted_);
  if (sort_ != nullptr) tuplesort_end(std::exchange(sort_, nullptr));
  if (given_ != nullptr) pfree(std::exchange(given_, nullptr));
}

void PageSort::note_given(IndexScanDesc entry) {
  if (given_ != nullptr) pfree(std::exchange(given_, nullptr));
  MemoryContext outer = MemoryContextSwitchTo(scan_->ps.state->es_query_cxt);
  given_ = CopyIndexTuple(entry->xs_itup);
  MemoryContextSwitchTo(outer);
  entry_form_ = entry->xs_itupdesc;
}

int PageSort::compare_with_given(FunctionRef<Datum(int, bool*)> key_at) {
  MemoryContext outer = MemoryContextSwitchTo(scan_->ps.ps_ExprContext->ecxt_per_tuple_memory);
  int order = 0;
  for (int column = 1; order == 0 && column <= key_count_; ++column) {
    bool is_null = false;
    bool given_is_null = false;
    const Datum key = key_at(column, &is_null);
    const Datum given = index_getattr(given_, column, entry_form_, &given_is_null);
    order = ApplySortComparator(key, is_null, given, given_is_null, &comparators_[column - 1]);
  }
  MemoryContextSwitchTo(outer);
  return order;
}

bool PageSort::ties_with_given(IndexScanDesc entry) {
  return given_ != nullptr && compare_with_given([&](int column, bool* is_null) {
                                return index_getattr(entry->xs_itup, column, entry_form_, is_null);
                              }) == 0;
}

void PageSort::begin() {
  IST_ASSERT(sort_ == nullptr && key_count_ <= INDEX_MAX_KEYS);
  std::array<AttrNumber, INDEX_MAX_KEYS> columns{};
  std::array<Oid, INDEX_MAX_KEYS> operators{};
  std::array<Oid, INDEX_MAX_KEYS> collations{};
  std::array<bool, INDEX_MAX_KEYS> nulls_first{};
  for (int i = 0; i < key_count_; ++i) {
    columns[i] = static_cast<AttrNumber>(i + 1);
    operators[i] = list_nth_oid(plan_->sort_operators, i);
    collations[i] = comparators_[i].ssup_collation;
    nulls_first[i] = comparators_[i].ssup_nulls_first;
  }
  MemoryContext outer = MemoryContextSwitchTo(scan_->ps.state->es_query_cxt);
  sort_ = tuplesort_begin_heap(sorted_->tts_tupleDescriptor, key_count_, columns.data(),
                               operators.data(), collations.data(), nulls_first.data(), work_mem,
                               nullptr, TUPLESORT_NONE);
  MemoryContextSwitchTo(outer);
}

void PageSort::add() {
  TupleTableSlot* keys = ExecProject(to_sort_columns_);
  const auto key_at = [&](int column, bool* is_null) {
    return slot_getattr(keys, column, is_null);
  };
  if (given_ == nullptr || compare_with_given(key_at) > 0) tuplesort_puttupleslot(sort_, keys);
}

void PageSort::sort() { tuplesort_performsort(sort_); }

// The snapshot has seen this version of the row, and so keeps it in its place.
bool PageSort::next(TupleTableSlot* row) {
  if (!tuplesort_gettupleslot(sort_, true, false, sorted_, nullptr)) return false;
  bool is_null = false;
  auto* address = reinterpret_cast<ItemPointer>(
      DatumGetPointer(slot_getattr(sorted_, key_count_ + 1, &is_null)));
  if (!table_tuple_fetch_row_version(scan_->ss_currentRelation, address,
                                     scan_->ps.state->es_snapshot, row)) {
    elog(ERROR, "a sorted row of \"%s\" is gone",
         RelationGetRelationName(scan_->ss_currentRelation));
  }
  return true;
}

}  // namespace ist::pg
