// Offers the page scan, for a query that wants the first rows of a set in the order of another
// index. No estimate can choose between sorting the set's rows and reading that index: the set may
// be known only at run time, and its members may all come late. So the scan has both ways.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// The lists are what add_set_scan_paths() took and gave. Call it when the table's other paths are
// there.
void add_page_paths(PlannerInfo* root, RelOptInfo* table, List* btrees, List* set_scans);

// The same where the set comes from the other side of an inner join, and that side has one row.
// PostgreSQL does not know that a nested loop then keeps the order of its inner side.
void add_page_joins(PlannerInfo* root, RelOptInfo* join, RelOptInfo* outer, RelOptInfo* table,
                    JoinPathExtraData* extra);

}  // namespace ist::pg
