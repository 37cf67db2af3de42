// Whether a read may use a view's store.
#pragma once

#include <span>

#include "pg/views/store/loaded_view.h"

namespace ist::pg::views {

struct Trust {
  std::span<int64> stamps;  // of the parts that count, ascending
  const char* obstacle;     // null if they can be used
  bool is_problem;          // as against one that ends with the snapshot or the transaction
};

// For a read of these tables, which are the source or some of its partitions. The caller has locked
// them all, and the view.
Trust judge(Oid store, Oid source, const List* tables, Snapshot snapshot);

// What a store lacks.
struct Unstored {
  int64 wide_rows;
  bool has_missed;
  bool is_unfinished;
};
// At present, and without the rows of any table.
Unstored unstored_in(Oid store);

// What ist_maintained_views reports for a view that has a store, or null. It locks all the tables.
const char* problem_of(Oid view, Oid store, Oid source);

// The source and what the definition reads below it, parents first.
List* tables_of(const Definition& definition, LOCKMODE lock);

}  // namespace ist::pg::views
