// Sorts the rows that a page scan finds through its set, and leaves out those that it has already
// given through the order's index. Only keys and addresses are sorted, so wide rows cost no memory.
#pragma once

#include "base/memory.h"
#include "pg/executor/page_plan.h"

extern "C" {
#include <utils/tuplesort.h>
}

namespace ist::pg {

// The methods raise PostgreSQL's errors.
class PageSort {
 public:
  // The object is destroyed with the current memory context, also after an error.
  static PageSort* make(ScanState* scan, const PagePlan& plan);
  // Forgets all rows. Also call it at the end.
  void reset();

  // The scan has given a row in order. An index-only scan passes the address in its entry.
  void note_given(ItemPointerData address);
  // False once the addresses of those rows have filled work_mem. The rest cannot be sorted then.
  bool knows_given_rows() const { return !has_lost_count_; }

  void begin();
  // Takes the row in the scan's ExprContext, unless it has been given.
  void add();
  void sort();
  // Stores the next row in a slot of the table's kind.
  bool next(TupleTableSlot* row);

 private:
  ScanState* scan_ = nullptr;
  const PagePlan* plan_ = nullptr;
  ProjectionInfo* to_sort_columns_ = nullptr;
  TupleTableSlot* sorted_ = nullptr;
  Tuplesortstate* sort_ = nullptr;
  Vector<ItemPointerData> given_;
  bool has_lost_count_ = false;
};

}  // namespace ist::pg
