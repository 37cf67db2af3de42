#include "pg/executor/aggregate/input/input.h"

#include "pg/storage/access.h"

extern "C" {
#include <utils/datum.h>
#include <utils/lsyscache.h>
#include <utils/memutils.h>
}

namespace ist::pg::aggregate {
namespace {

template <class T>
void append(std::span<T>& items, const T& item) {
  const std::size_t bytes = items.size_bytes() + sizeof(T);
  items = {static_cast<T*>(items.empty() ? palloc(bytes) : repalloc(items.data(), bytes)),
           items.size() + 1};
  items.back() = item;
}

bool is_column_by_value(Node* expression) {
  const Var* column = as_column(expression);
  return column != nullptr && get_typbyval(column->vartype);
}

}  // namespace

Input::Input(CustomScanState* node, PlanState* child, const List* positions)
    : node_(node), child_(child), positions_(allocate_span<int>(list_length(positions))) {
  for (std::size_t i = 0; i < positions_.size(); ++i) {
    positions_[i] = list_nth_int(positions, i);
    outputs_read_ = std::max(outputs_read_, positions_[i] + 1);
  }
}

int Input::add(const Source& source, Oid type) {
  const std::size_t number = batch_.columns.size();
  append(batch_.columns, {});
  append(sources_, source);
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
  // These check the user's privileges, also on functions that need not run.
  ExprState* tests = ExecInitQual(conditions, &node_->ss.ps);
  const List* expressions = ExecInitExprList(arguments, &node_->ss.ps);
  if (const std::optional<int> first = add_masked_arguments(arguments, conditions)) return *first;
  const int first = static_cast<int>(batch_.columns.size());
  for (int i = 0; i < list_length(arguments); ++i) {
    const Var* column = as_column(item(arguments, i));
    if (column != nullptr && tests == nullptr) {
      add_column(column->varattno - 1);
    } else {
      add({0, 0, item<ExprState>(expressions, i), tests, i > 0 && tests != nullptr},
          exprType(item(arguments, i)));
    }
  }
  return first;
}

// Unless the FILTER has more than simple tests, or must keep an argument from being evaluated.
std::optional<int> Input::add_masked_arguments(List* arguments, List* conditions) {
  if (conditions == NIL) return std::nullopt;
  const List* tests = make_ands_implicit(item<Expr>(conditions, 0));
  const bool counts_rows =
      list_length(arguments) == 1 && equal(item(arguments, 0), makeBoolConst(true, false));
  for (Node* argument : Items(counts_rows ? NIL : arguments)) {
    if (!is_column_by_value(argument)) return std::nullopt;
  }
  for (Node* test : Items(tests)) {
    const std::optional<RangeTest> range = as_range_test(test);
    const TupleDesc scan_tuple = node_->ss.ss_ScanTupleSlot->tts_tupleDescriptor;
    if (!range.has_value() || !TupleDescAttr(scan_tuple, range->attribute - 1)->attbyval) {
      return std::nullopt;
    }
  }
  if (tests == NIL) return std::nullopt;

  const int first = static_cast<int>(batch_.columns.size()) + list_length(tests);
  for (int i = 0; i < list_length(tests); ++i) {
    const RangeTest test = as_range_test(item(tests, i)).value_or(RangeTest{});
    append(masks_, {first, add_column(test.attribute - 1), test, counts_rows && i == 0});
  }
  for (Node* argument : Items(arguments)) {
    add_column((counts_rows ? masks_.back().test.attribute : as_column(argument)->varattno) - 1);
  }
  return first;
}

void Input::apply_masks() {
  for (const Mask& mask : masks_) {
    const Column& column = batch_.columns[mask.column];
    if (mask.starts_column) {
      std::fill_n(column.values, batch_.rows, BoolGetDatum(true));
      std::fill_n(column.nulls, batch_.rows, false);
    }
    mask.test.mark_failures(batch_.columns[mask.tested], batch_.rows, column.nulls);
  }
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
  apply_masks();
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
  const Source* source = sources_.data();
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
  const Source* source = sources_.data();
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
  const int rows = reader_ != nullptr ? reader_->read() : 0;
  if (rows == 0) return;
  const Source* source = sources_.data();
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
