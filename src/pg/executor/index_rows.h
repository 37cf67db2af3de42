// The rows that a set scan finds through its btree.
#pragma once

#include "pg/executor/index_entries.h"
#include "pg/executor/sorted_rows.h"

namespace ist::pg {

class IndexRows {
 public:
  // The object lives in the current memory context.
  static IndexRows* open(ScanState* scan, const ScanPlan& plan, const ComputedSets& computed_sets);
  void close();

  // Before a new start: the parameters that have changed.
  void note_changed(const Bitmapset* parameters) { entries_->note_changed(parameters); }
  // The values of the conditions are computed in the context, and must stay until the next start.
  void start(ExprContext* context);
  // Stores the next visible row. In an index-only scan, columns that the index lacks are NULL.
  bool next(ScanDirection direction, TupleTableSlot* row);

  // The steps of next(), for a scan that is not in table order. Pause before a row is given.
  IndexScanDesc next_entry(ScanDirection direction);
  bool fetch(IndexScanDesc entry, TupleTableSlot* row);
  void pause() { entries_->pause(); }

  // For a scan whose sets are all on one column.
  ColumnSet& only_set();

 private:
  bool fetch_from_index(IndexScanDesc entry, TupleTableSlot* row);

  ScanState* scan_;
  Relation index_;
  IndexEntries* entries_;
  SortedRows* sorted_rows_;  // only in a scan in table order
  bool backward_;
  TupleTableSlot* visibility_check_;  // only in an index-only scan
  ::Buffer visibility_map_;
};

}  // namespace ist::pg
