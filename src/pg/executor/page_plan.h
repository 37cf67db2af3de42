// The plan of a page scan, as the planner writes it and the executor reads it.
#pragma once

#include "pg/executor/scan_plan.h"

namespace ist::pg {

inline constexpr char kPageScanName[] = "Set Page Scan";

// A view on a CustomScan, as ScanPlan is. The node's own filter is that of `by_set`.
struct PagePlan {
  ScanPlan by_set;    // has sets on one column, and is not index-only
  ScanPlan in_order;  // gives the rows in the wanted order
  List* order_filter = NIL;
  // The column of the order's index that the set is tested against, from 1. With 0, the test is
  // part of the filter.
  int tested_column = 0;

  // TargetEntry: the first columns of that index, and then the row's address.
  List* sort_columns = NIL;
  List* sort_operators = NIL;
  List* sort_collations = NIL;
  List* sort_nulls_first = NIL;

  double misses_per_member = 0;    // that take as long as sorting the member's rows
  double most_sorted_members = 0;  // up to this size, sorting is expected to win

  static PagePlan of(const CustomScan& scan);
  void store_in(CustomScan& scan) const;
};

}  // namespace ist::pg
