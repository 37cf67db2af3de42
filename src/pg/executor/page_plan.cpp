#include "pg/executor/page_plan.h"

namespace ist::pg {
namespace {

Float* number(double value) { return makeFloat(psprintf("%e", value)); }

ScanPlan nested_plan(const CustomScan& scan, int position) {
  CustomScan nested{};
  nested.custom_exprs = item<List>(scan.custom_exprs, position);
  nested.custom_private = item<List>(scan.custom_private, position);
  return ScanPlan::of(nested);
}

}  // namespace

void PagePlan::store_in(CustomScan& scan) const {
  CustomScan first{};
  CustomScan second{};
  by_set.store_in(first);
  in_order.store_in(second);
  scan.custom_exprs =
      list_of({first.custom_exprs, second.custom_exprs, order_filter, sort_columns});
  scan.custom_private = list_of(
      {first.custom_private, second.custom_private, makeInteger(tested_column), sort_operators,
       sort_collations, sort_nulls_first, number(most_sorted_members), number(misses_per_member)});
}

PagePlan PagePlan::of(const CustomScan& scan) {
  const List* facts = scan.custom_private;
  return {.by_set = nested_plan(scan, 0),
          .in_order = nested_plan(scan, 1),
          .order_filter = item<List>(scan.custom_exprs, 2),
          .tested_column = intVal(item(facts, 2)),
          .sort_columns = item<List>(scan.custom_exprs, 3),
          .sort_operators = item<List>(facts, 3),
          .sort_collations = item<List>(facts, 4),
          .sort_nulls_first = item<List>(facts, 5),
          .misses_per_member = floatVal(item(facts, 7)),
          .most_sorted_members = floatVal(item(facts, 6))};
}

}  // namespace ist::pg
