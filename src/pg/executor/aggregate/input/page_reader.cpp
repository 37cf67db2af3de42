#include <numeric>

#include "pg/executor/aggregate/input/page_reader.h"
#include "pg/storage/access.h"

extern "C" {
#include <pgstat.h>
}

namespace ist::pg::aggregate {

bool has_pages(TableScanDesc scan) {
  return page_reads_enabled && scan->rs_rd->rd_tableam == GetHeapamTableAmRoutine() &&
         (scan->rs_flags & SO_ALLOW_PAGEMODE) != 0;
}

std::span<const OffsetNumber> take_rest_of_page(TableScanDesc scan) {
  auto* heap = reinterpret_cast<HeapScanDesc>(scan);
  const std::span<const OffsetNumber> tuples(heap->rs_vistuples + heap->rs_cindex + 1,
                                             heap->rs_vistuples + heap->rs_ntuples);
  heap->rs_cindex = heap->rs_ntuples - 1;
  // It adds to the same counter as pgstat_count_heap_getnext(), but for many rows.
  pgstat_count_index_tuples(scan->rs_rd, tuples.size());
  return tuples;
}

SeqScanState* scan_behind(PlanState* plan) {
  while (IsA(plan, AppendState)) {
    const AppendState& append = *castNode(AppendState, plan);
    if (append.as_nasyncplans != 0 || append.as_whichplan < 0) return nullptr;
    plan = append.appendplans[append.as_whichplan];
  }
  return IsA(plan, SeqScanState) ? castNode(SeqScanState, plan) : nullptr;
}

PageReader* PageReader::open(SeqScanState* scan, std::span<const int> positions) {
  // A recheck for a concurrent update may give a row that is not the scan's own.
  if (scan->ss.ps.state->es_epq_active != nullptr || !has_pages(scan->ss.ss_currentScanDesc)) {
    return nullptr;
  }
  for (const auto* output : Items<TargetEntry>(scan->ss.ps.plan->targetlist)) {
    if (as_column(as_node(output->expr)) == nullptr) return nullptr;
  }
  return new (palloc_object(PageReader)) PageReader(scan, positions);
}

PageReader::PageReader(SeqScanState* scan, std::span<const int> positions)
    : scan_(scan), columns_(RelationGetDescr(scan->ss.ss_currentRelation)) {
  const Plan& plan = *scan->ss.ps.plan;
  outputs_ = allocate_span<const Column*>(positions.size());
  for (std::size_t i = 0; i < positions.size(); ++i) {
    Expr* output = item<TargetEntry>(plan.targetlist, positions[i])->expr;
    outputs_[i] = columns_.want(as_column(as_node(output))->varattno);
  }
  tests_ = allocate_span<Test>(list_length(plan.qual));
  std::size_t count = 0;
  for (Node* condition : Items(plan.qual)) {
    const std::optional<RangeTest> range = as_range_test(condition);
    if (!range.has_value()) break;
    tests_[count++] = {*range, columns_.want(range->attribute)};
  }
  has_other_conditions_ = count < tests_.size();
  tests_ = tests_.first(count);
}

int PageReader::read() {
  TableScanDesc scan = scan_->ss.ss_currentScanDesc;
  const std::span<const OffsetNumber> tuples = take_rest_of_page(scan);
  if (tuples.empty()) return 0;
  columns_.read(page_of(scan), tuples);
  select(tuples);
  InstrCountFiltered1(scan_, static_cast<double>(tuples.size() - count_));
  return count_;
}

void PageReader::select(std::span<const OffsetNumber> tuples) {
  count_ = static_cast<int>(tuples.size());
  if (!tests_.empty() || has_other_conditions_) {
    std::iota(selected_.begin(), selected_.begin() + count_, 0);
    for (const Test& test : tests_) {
      count_ = test.range.select(*test.column, selected_.data(), count_);
    }
    if (has_other_conditions_) count_ = select_by_scan(tuples);
  }
  selects_all_ = count_ == static_cast<int>(tuples.size());
}

// Evaluates all conditions as the scan would, in its own slot and context.
int PageReader::select_by_scan(std::span<const OffsetNumber> tuples) {
  auto* heap = reinterpret_cast<HeapScanDesc>(scan_->ss.ss_currentScanDesc);
  Page page = BufferGetPage(heap->rs_cbuf);
  ExprContext* context = scan_->ss.ps.ps_ExprContext;
  tuple_.t_tableOid = RelationGetRelid(scan_->ss.ss_currentRelation);
  int kept = 0;
  for (const std::uint16_t row : std::span(selected_).first(count_)) {
    CHECK_FOR_INTERRUPTS();
    ItemId item = PageGetItemId(page, tuples[row]);
    tuple_.t_data = reinterpret_cast<HeapTupleHeader>(PageGetItem(page, item));
    tuple_.t_len = ItemIdGetLength(item);
    ItemPointerSet(&tuple_.t_self, heap->rs_cblock, tuples[row]);
    ResetExprContext(context);
    context->ecxt_scantuple =
        ExecStoreBufferHeapTuple(&tuple_, scan_->ss.ss_ScanTupleSlot, heap->rs_cbuf);
    selected_[kept] = row;
    kept += ExecQual(scan_->ss.ps.qual, context);
  }
  return kept;
}

void PageReader::copy(int output, Datum* values, bool* nulls) const {
  const Column column = *outputs_[output];
  if (selects_all_) {
    std::copy_n(column.values, count_, values);
    std::copy_n(column.nulls, count_, nulls);
    return;
  }
  for (int i = 0, count = count_; i < count; ++i) {
    values[i] = column.values[selected_[i]];
    nulls[i] = column.nulls[selected_[i]];
  }
}

}  // namespace ist::pg::aggregate
