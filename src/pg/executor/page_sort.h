// Sorts the rows that a page scan finds through its set, and leaves out those that it has already
// given through the order's index. Only keys and addresses are sorted, so wide rows cost no memory.
#pragma once

#include "pg/executor/page_plan.h"

extern "C" {
#include <access/itup.h>
#include <utils/tuplesort.h>
}

namespace ist::pg {

// The object lives in the current memory context. The methods raise PostgreSQL's errors.
class PageSort {
 public:
  static PageSort* make(ScanState* scan, const PagePlan& plan);
  // Forgets all rows. Also call it at the end.
  void reset();

  // The scan has given the row of the entry that the order's index stands on.
  void note_given(IndexScanDesc entry);
  // Whether the entry has the keys of the last row given, so that more such rows may follow.
  bool ties_with_given(IndexScanDesc entry);

  void begin();
  // Takes the row in the scan's ExprContext, if it sorts after all that were given.
  void add();
  void sort();
  // Stores the next row in a slot of the table's kind.
  bool next(TupleTableSlot* row);

 private:
  int compare_with_given(FunctionRef<Datum(int column, bool* is_null)> key_at);

  ScanState* scan_;
  const PagePlan* plan_;
  int key_count_;
  SortSupport comparators_;
  ProjectionInfo* to_sort_columns_;
  TupleTableSlot* sorted_;
  Tuplesortstate* sort_;
  IndexTuple given_;
  TupleDesc entry_form_;
};

}  // namespace ist::pg
