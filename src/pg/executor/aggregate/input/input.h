// Fills batches with a plan's rows, and with what is computed from them.
#pragma once

#include "pg/executor/aggregate/input/page_reader.h"

namespace ist::pg::aggregate {

// It lives in the query's memory, and any call may raise an error.
class Input {
 public:
  // The child's columns are those at the listed positions of its output. `node` evaluates the
  // expressions, and its scan tuple starts with these columns.
  Input(CustomScanState* node, PlanState* child, const List* positions);

  // Each adds to the batch's columns, and returns the number of the first that it adds.
  int add_column(int of_child);
  // In a row that fails the conditions, the first argument is NULL, and none is evaluated.
  int add_arguments(List* arguments, List* conditions);

  // The next rows, which are good until the next call. There are none at the end.
  const RowBatch& next();

  // The child is about to start again.
  void restart() { is_at_end_ = false; }

  std::span<const Column> columns() const { return batch_.columns; }
  std::uint64_t rows_from_pages() const { return rows_from_pages_; }

 private:
  // Where a column of the batch comes from.
  struct Source {
    int of_child;
    int position;
    ExprState* expression;  // null if it is the child's column
    ExprState* conditions;
    bool is_later_argument;  // it has the conditions of the one before
  };

  // A simple FILTER, which makes a column NULL where another fails a test.
  struct Mask {
    int column;
    int tested;
    RangeTest test;
    bool starts_column;  // it stands for a constant, which is otherwise never NULL
  };

  int add(const Source& source, Oid type);
  std::optional<int> add_masked_arguments(List* arguments, List* conditions);
  void apply_masks();
  void allocate();
  void put(Column& column, int row, Datum value, bool is_null);
  void add_row(TupleTableSlot* row);
  void add_rest_of_page();
  void compute(int row);
  void compute_page(int rows);
  void count_as_given(int rows);

  CustomScanState* node_;
  PlanState* child_;
  std::span<int> positions_;
  int outputs_read_ = 0;
  std::span<Source> sources_;
  std::span<Mask> masks_;
  bool computes_ = false;
  bool computes_by_reference_ = false;
  bool copies_by_reference_ = false;

  RowBatch batch_ = {};
  MemoryContext values_ = nullptr;  // the batch's copies of values that are passed by reference
  std::size_t value_bytes_ = 0;
  bool must_end_batch_ = false;
  bool is_at_end_ = false;

  SeqScanState* scan_ = nullptr;
  PageReader* reader_ = nullptr;  // of that scan, if it can have one
  MemoryContext reader_memory_ = nullptr;
  std::span<Column> page_rows_;  // the child's columns, for computing from them
  std::uint64_t rows_from_pages_ = 0;
};

}  // namespace ist::pg::aggregate
