#include "pg/executor/aggregate/input/input.h"

#include "pg/storage/access.h"

extern "C" {
#include <utils/datum.h>
#include <utils/lsyscache.h>
#include <utils/memutils.h>
}

namespace ist::pg::aggregate {
namespace {

constexpr std::size_t kMostValueBytes = std::size_t{64} << 10;

}  // namespace

Input::Input(CustomScanState* node, PlanState* child, const List* positions, int most_columns)
    : node_(node),
      child_(child),
      positions_(allocate_span<int>(list_length(positions))),
      sources_(allocate_span<Source>(most_columns).data()) {
  batch_.columns = allocate_span<Column>(most_columns).first(0);
  for (std::size_t i = 0; i < positions_.size(); ++i) {
    positions_[i] = list_nth_int(positions, i);
    outputs_read_ = std::max(outputs_read_, positions_[i] + 1);
  }
}

int Input::add(const Source& source, Oid type) {
  const std::size_t number = batch_.columns.size();
  batch_.columns = {batch_.columns.data(), number + 1};
  sources_[number] = source;
  ColumnType& layout = batch_.columns[number].type;
  get_typlenbyval(type, &layout.length, &layout.by_value);
  computes_ |= source.expression != nullptr;
  (source.expression != nullptr ? computes_by_reference_ : copies_by_reference_) |=
      !layout.by_value;
  return static_cast<int>(number);
}

int Input::add_column(int of_child) {
  const int position = positions_[of_child];
  Expr* output = item<TargetEntry>(child_->plan->targetlist, position)->expr;
  return add({of_child, position, nullptr, nullptr, false}, exprType(as_node(output)));
}

int Input::add_arguments(List* arguments, List* conditions) {
  const int first = static_cast<int>(batch_.columns.size());
  ExprState* tests = ExecInitQual(conditions, &node_->ss.ps);
  bool is_later = false;
  for (Node* argument : Items(arguments)) {
    // This checks the user's privileges, also on a cast that need not run.
    ExprState* expression = ExecInitExpr(as_expr(argument), &node_->ss.ps);
    const Var* column = as_column(argument);
    if (column != nullptr && tests == nullptr) {
      add_column(column->varattno - 1);
    } else {
      add({0, 0, expression, tests, is_later}, exprType(argument));
    }
    is_later = tests != nullptr;
  }
  return first;
}

void Input::allocate() {
  MemoryContext query = node_->ss.ps.state->es_query_cxt;
  MemoryContext outer = MemoryContextSwitchTo(query);
  for (Column& column : batch_.columns) column.allocate(kMostBatchRows);
  page_rows_ = allocate_span<Column>(computes_ ? positions_.size() : 0);
  for (Column& column : page_rows_) column.allocate(MaxHeapTuplesPerPage);
  reader_memory_ = AllocSetContextCreate(query, "ist page reader", ALLOCSET_DEFAULT_SIZES);
  values_ = AllocSetContextCreate(query, "ist batch", ALLOCSET_DEFAULT_SIZES);
  MemoryContextSwitchTo(outer);
}

const RowBatch& Input::next() {
  if (values_ == nullptr) allocate();
  MemoryContextReset(values_);
  value_bytes_ = 0;
  must_end_batch_ = false;
  batch_.rows = 0;
  if (computes_) {
    node_->ss.ps.ps_ExprContext->ecxt_scantuple = ExecStoreAllNullTuple(node_->ss.ss_ScanTupleSlot);
  }
  // What is computed for a whole page could take any amount of memory.
  const bool takes_pages = page_reads_enabled && !computes_by_reference_ &&
                           (IsA(child_, SeqScanState) || IsA(child_, AppendState));
  while (!is_at_end_ && !must_end_batch_ && batch_.rows < kFullBatch) {
    TupleTableSlot* row = ExecProcNode(child_);
    is_at_end_ = TupIsNull(row);
    if (is_at_end_) break;
    add_row(row);
    if (takes_pages) add_rest_of_page();
  }
  return batch_;
}

inline void Input::put(Column& column, int row, Datum value, bool is_null) {
  column.nulls[row] = is_null;
  if (column.type.by_value) [[likely]] {
    column.values[row] = sign_extended(value, column.type.length);
  } else if (!is_null) {
    MemoryContext outer = MemoryContextSwitchTo(values_);
    column.values[row] = datumCopy(value, false, column.type.length);
    MemoryContextSwitchTo(outer);
    value_bytes_ += datumGetSize(column.values[row], false, column.type.length);
    must_end_batch_ |= value_bytes_ > kMostValueBytes;
  }
}

void Input::add_row(TupleTableSlot* row) {
  slot_getsomeattrs(row, outputs_read_);
  const int number = batch_.rows++;
  const Source* source = sources_;
  for (Column& column : batch_.columns) {
    if (source->expression == nullptr) {
      put(column, number, row->tts_values[source->position], row->tts_isnull[source->position]);
    }
    ++source;
  }
  if (!computes_) return;
  TupleTableSlot* scan = node_->ss.ss_ScanTupleSlot;
  for (std::size_t i = 0; i < positions_.size(); ++i) {
    scan->tts_values[i] = row->tts_values[positions_[i]];
    scan->tts_isnull[i] = row->tts_isnull[positions_[i]];
  }
  compute(number);
}

// From the node's scan tuple.
void Input::compute(int row) {
  ExprContext* context = node_->ss.ps.ps_ExprContext;
  ResetExprContext(context);
  bool passes = true;
  const Source* source = sources_;
  for (Column& column : batch_.columns) {
    if (source->expression != nullptr) {
      if (!source->is_later_argument) passes = ExecQual(source->conditions, context);
      bool is_null = true;
      const Datum value =
          passes ? ExecEvalExprSwitchContext(source->expression, context, &is_null) : 0;
      put(column, row, value, is_null);
    }
    ++source;
  }
}

void Input::add_rest_of_page() {
  SeqScanState* scan = scan_behind(child_);
  if (scan == nullptr) return;
  if (scan != scan_) {
    // Its slot may point into the reader.
    if (scan_ != nullptr) ExecClearTuple(scan_->ss.ss_ScanTupleSlot);
    MemoryContextReset(reader_memory_);
    MemoryContext outer = MemoryContextSwitchTo(reader_memory_);
    reader_ = PageReader::open(scan, positions_);
    MemoryContextSwitchTo(outer);
    scan_ = scan;
  }
  const int rows = reader_ != nullptr ? reader_->take_rest_of_page() : 0;
  if (rows == 0) return;
  const Source* source = sources_;
  for (Column& column : batch_.columns) {
    if (source->expression == nullptr) {
      reader_->copy(source->of_child, column.values + batch_.rows, column.nulls + batch_.rows);
    }
    ++source;
  }
  if (computes_) compute_page(rows);
  batch_.rows += rows;
  // Such values point into the page, which the scan holds only until its next row.
  must_end_batch_ |= copies_by_reference_;
  count_as_given(rows);
}

void Input::compute_page(int rows) {
  for (std::size_t i = 0; i < positions_.size(); ++i) {
    reader_->copy(i, page_rows_[i].values, page_rows_[i].nulls);
  }
  TupleTableSlot* scan = node_->ss.ss_ScanTupleSlot;
  for (int row = 0; row < rows; ++row) {
    CHECK_FOR_INTERRUPTS();
    for (std::size_t i = 0; i < positions_.size(); ++i) {
      scan->tts_values[i] = page_rows_[i].values[row];
      scan->tts_isnull[i] = page_rows_[i].nulls[row];
    }
    compute(batch_.rows + row);
  }
}

// For EXPLAIN ANALYZE, in each node that the rows would have passed.
void Input::count_as_given(int rows) {
  rows_from_pages_ += rows;
  for (PlanState* plan = child_; plan->instrument != nullptr;) {
    InstrUpdateTupleCount(plan->instrument, rows);
    if (!IsA(plan, AppendState)) break;
    const AppendState& append = *castNode(AppendState, plan);
    plan = append.appendplans[append.as_whichplan];
  }
}

}  // namespace ist::pg::aggregate
