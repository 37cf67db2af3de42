// Where the planner is offered the aggregate node.
#pragma once

namespace ist::pg {

// The settings ist.enable_set_aggregate and ist.plain_sql.
inline bool set_aggregate_enabled = true;
inline bool plain_sql_enabled = false;

void install_aggregate_planning();

}  // namespace ist::pg
