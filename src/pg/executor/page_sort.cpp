#include "pg/executor/page_sort.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/assert.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"

namespace ist::pg {
namespace {

bool precedes(ItemPointerData a, ItemPointerData b) { return ItemPointerCompare(&a, &b) < 0; }

[[noreturn]] void report_lost_row(Relation table) {
  elog(ERROR, "a row of \"%s\" is gone from its snapshot", RelationGetRelationName(table));
  pg_unreachable();
}

}  // namespace

PageSort* PageSort::make(ScanState* scan, const PagePlan& plan) {
  PageSort* sort = guard([] { return make_in_context<PageSort>(CurrentMemoryContext); });
  EState* executor = scan->ps.state;
  TupleDesc form = ExecTypeFromTL(plan.sort_columns);
  sort->scan_ = scan;
  sort->plan_ = &plan;
  sort->sorted_ = ExecInitExtraTupleSlot(executor, form, &TTSOpsMinimalTuple);
  sort->to_sort_columns_ = ExecBuildProjectionInfo(
      plan.sort_columns, scan->ps.ps_ExprContext,
      ExecInitExtraTupleSlot(executor, form, &TTSOpsVirtual), &scan->ps, nullptr);
  return sort;
}

void PageSort::reset() {
  ExecClearTuple(sorted_);
  if (sort_ != nullptr) tuplesort_end(std::exchange(sort_, nullptr));
  given_.clear();
  has_lost_count_ = false;
}

void PageSort::note_given(ItemPointerData address) {
  // A vector may have twice the room that it uses.
  const std::size_t most = static_cast<std::size_t>(work_mem) * 1024 / (2 * sizeof(address));
  has_lost_count_ = has_lost_count_ || given_.size() >= most;
  if (!has_lost_count_) guard([&] { given_.push_back(address); });
}

void PageSort::begin() {
  const int key_count = list_length(plan_->sort_operators);
  IST_ASSERT(sort_ == nullptr && knows_given_rows() && key_count <= INDEX_MAX_KEYS);
  Relation table = scan_->ss_currentRelation;
  EState* executor = scan_->ps.state;
  // An entry points at the first version of its row. This moves on to the visible one.
  for (ItemPointerData& address : given_) {
    CHECK_FOR_INTERRUPTS();
    if (plan_->in_order.index_only &&
        !table_index_fetch_tuple_check(table, &address, executor->es_snapshot, nullptr)) {
      report_lost_row(table);
    }
  }
  std::ranges::sort(given_, precedes);

  std::array<AttrNumber, INDEX_MAX_KEYS> columns{};
  std::array<Oid, INDEX_MAX_KEYS> operators{};
  std::array<Oid, INDEX_MAX_KEYS> collations{};
  std::array<bool, INDEX_MAX_KEYS> nulls_first{};
  for (int i = 0; i < key_count; ++i) {
    columns[i] = static_cast<AttrNumber>(i + 1);
    operators[i] = list_nth_oid(plan_->sort_operators, i);
    collations[i] = list_nth_oid(plan_->sort_collations, i);
    nulls_first[i] = list_nth_int(plan_->sort_nulls_first, i) != 0;
  }
  MemoryContext outer = MemoryContextSwitchTo(executor->es_query_cxt);
  sort_ = tuplesort_begin_heap(sorted_->tts_tupleDescriptor, key_count, columns.data(),
                               operators.data(), collations.data(), nulls_first.data(), work_mem,
                               nullptr, TUPLESORT_NONE);
  MemoryContextSwitchTo(outer);
}

void PageSort::add() {
  const ItemPointerData address = scan_->ps.ps_ExprContext->ecxt_scantuple->tts_tid;
  if (std::ranges::binary_search(given_, address, precedes)) return;
  tuplesort_puttupleslot(sort_, ExecProject(to_sort_columns_));
}

void PageSort::sort() { tuplesort_performsort(sort_); }

// The snapshot has seen this version of the row, and so keeps it in its place.
bool PageSort::next(TupleTableSlot* row) {
  if (!tuplesort_gettupleslot(sort_, true, false, sorted_, nullptr)) return false;
  bool is_null = false;
  const Datum address = slot_getattr(sorted_, list_length(plan_->sort_columns), &is_null);
  if (!table_tuple_fetch_row_version(scan_->ss_currentRelation,
                                     reinterpret_cast<ItemPointer>(DatumGetPointer(address)),
                                     scan_->ps.state->es_snapshot, row)) {
    report_lost_row(scan_->ss_currentRelation);
  }
  return true;
}

}  // namespace ist::pg
