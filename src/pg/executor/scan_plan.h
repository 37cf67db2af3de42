// The plan of a set scan, as the planner writes it and the executor reads it.
#pragma once

#include "pg/server/nodes.h"

extern "C" {
#include <nodes/extensible.h>
}

namespace ist::pg {

inline constexpr char kSetScanName[] = "Set Scan";

// A view on a CustomScan. PostgreSQL copies that node, and sends it to parallel workers as text, so
// all of this lies in it as ordinary nodes.
struct ScanPlan {
  Oid index = InvalidOid;  // without one, the rows come from a child scan
  bool backward = false;
  bool index_only = false;
  bool in_table_order = false;

  List* btree_conditions = NIL;  // those that the btree checks itself, on the index's columns
  // For each test of an index column against a set:
  List* sets = NIL;          // the set's expression,
  List* set_columns = NIL;   // the column, from 1,
  List* set_is_early = NIL;  // and whether it is tested before the table's security conditions

  List* computed_sets = NIL;  // the sets and maps in the conditions that are the same for all rows
  List* partition_tests = NIL;   // unless they all hold, no row can match
  List* index_conditions = NIL;  // both kinds, on the table's columns, for EXPLAIN
  List* all_conditions = NIL;    // with the filter, in the order that row security demands

  static ScanPlan of(const CustomScan& scan);
  void store_in(CustomScan& scan) const;
};

}  // namespace ist::pg
