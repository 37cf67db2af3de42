// Turns the path of a set scan into its plan.
//
// The path has one child: the scan whose work it takes over, or whose rows it filters. PostgreSQL
// keeps that child right when it adapts the path to a join of partitions.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// It has the child's costs. With `in_table_order`, the child must be an index scan of a btree.
Path* set_scan_over(Path* child, bool in_table_order = false);

bool is_set_scan(const Path* path);

// The scan of a btree that a path is, or that a set scan does by itself. Otherwise null.
const IndexPath* btree_scan_of(const Path* path);

// For a set scan of a btree: one like it that is not index-only.
Path* with_whole_rows(const Path* set_scan);

}  // namespace ist::pg
