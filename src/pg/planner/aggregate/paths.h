// The paths of the aggregate node. Each function adds some to `output`, if the query has a form
// that the node can compute, and changes nothing else.
#pragma once

#include "pg/executor/aggregate/plan.h"

namespace ist::pg::aggregate {

void offer_for_grouping(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                        const GroupPathExtraData& extra);
void offer_for_distinct(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output);
void offer_for_set_operation(PlannerInfo* root, RelOptInfo* output);

// For DISTINCT or GROUP BY on the input's only column. `order` is that of the key, as path keys.
struct OneKey {
  const SortGroupClause* clause;
  List* order;
  PathTarget* target;
  List* having;
};
void offer_members(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output, const OneKey& key);

}  // namespace ist::pg::aggregate
