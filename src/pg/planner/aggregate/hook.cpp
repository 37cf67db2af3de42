#include <utility>

#include "pg/planner/aggregate/hook.h"

#include "pg/planner/aggregate/path_parts.h"
#include "pg/planner/aggregate/paths.h"
#include "pg/server/guard.h"

extern "C" {
#include <optimizer/planner.h>
}

namespace ist::pg {
namespace {

create_upper_paths_hook_type earlier_hook = nullptr;

void offer_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input, RelOptInfo* output,
                 void* extra) {
  if (output->pathlist == NIL) return;
  // The relation of a grouping does not know its own size, but its paths do.
  const Path* rows = input != nullptr ? input->cheapest_total_path : nullptr;
  if (rows != nullptr && rows->rows < aggregate::kFewestRows) return;
  if (stage == UPPERREL_GROUP_AGG && (set_aggregate_enabled || plain_sql_enabled)) {
    aggregate::offer_for_grouping(root, input, output, *static_cast<GroupPathExtraData*>(extra));
  } else if (stage == UPPERREL_DISTINCT && plain_sql_enabled) {
    aggregate::offer_for_distinct(root, input, output);
  } else if (stage == UPPERREL_SETOP && plain_sql_enabled) {
    aggregate::offer_for_set_operation(root, output);
  }
}

void on_upper_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                    RelOptInfo* output, void* extra) {
  offer_paths(root, stage, input, output, extra);
  // Last, so that an extension which replaces the paths also replaces these.
  if (earlier_hook != nullptr) earlier_hook(root, stage, input, output, extra);
}

}  // namespace

void install_aggregate_planning() {
  RegisterCustomScanMethods(&aggregate::kGroupsMethods);
  RegisterCustomScanMethods(&aggregate::kMembersMethods);
  earlier_hook = std::exchange(create_upper_paths_hook, on_upper_paths);
}

// The planner asks for the cost of an aggregate's transition function before it calls the hook.
// That loads the library.
IST_FUNCTION(ist_aggregate_support) { return PointerGetDatum(nullptr); }

}  // namespace ist::pg
