#include "pg/executor/scan_plan.h"

namespace ist::pg {

// PostgreSQL adjusts the column references and parameters in custom_exprs, and not in the rest.
void ScanPlan::store_in(CustomScan& scan) const {
  scan.custom_exprs = list_of(
      {btree_conditions, sets, computed_sets, partition_tests, index_conditions, all_conditions});
  scan.custom_private =
      list_of({lappend_oid(NIL, index), makeBoolean(backward), makeBoolean(index_only),
               makeBoolean(in_table_order), set_columns, set_is_early});
}

ScanPlan ScanPlan::of(const CustomScan& scan) {
  const List* facts = scan.custom_private;
  const List* expressions = scan.custom_exprs;
  return {.index = linitial_oid(item<List>(facts, 0)),
          .backward = item<Boolean>(facts, 1)->boolval,
          .index_only = item<Boolean>(facts, 2)->boolval,
          .in_table_order = item<Boolean>(facts, 3)->boolval,
          .btree_conditions = item<List>(expressions, 0),
          .sets = item<List>(expressions, 1),
          .set_columns = item<List>(facts, 4),
          .set_is_early = item<List>(facts, 5),
          .computed_sets = item<List>(expressions, 2),
          .partition_tests = item<List>(expressions, 3),
          .index_conditions = item<List>(expressions, 4),
          .all_conditions = item<List>(expressions, 5)};
}

}  // namespace ist::pg
