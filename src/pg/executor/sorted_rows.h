// Fetches the rows of a btree's entries in the order of the table, as a bitmap scan does, so that a
// page is read once for all of its rows. It sorts as many addresses at a time as work_mem holds.
#pragma once

#include <cstddef>

#include "base/memory.h"
#include "pg/executor/index_entries.h"

namespace ist::pg {

// The methods raise PostgreSQL's errors.
class SortedRows {
 public:
  // The object is destroyed with the current memory context, also after an error.
  static SortedRows* open(ScanState* scan, Relation index);
  void close();

  void restart();
  bool next(IndexEntries& entries, TupleTableSlot* row);

 private:
  void read_batch(IndexEntries& entries);
  void prefetch();

  ScanState* scan_ = nullptr;
  Relation index_ = nullptr;
  IndexFetchTableData* table_ = nullptr;
  int prefetched_pages_ = 0;

  Vector<Key> addresses_;
  std::size_t next_ = 0;
  bool is_last_batch_ = false;

  std::size_t next_to_prefetch_ = 0;
  int pages_ahead_ = 0;
};

}  // namespace ist::pg
