// Which values of an integer a partition can hold, read from its constraints.
#pragma once

#include <span>

#include "pg/executor/partition_functions.h"
#include "pg/server/nodes.h"

namespace ist::pg {

// The memory is that of the current context.
struct PartitionKeys {
  std::span<const Run> ranges;  // ascending, and not adjacent
  std::span<const HashSlot> slots;

  bool allow_any_range() const { return ranges.size() == 1 && ranges[0] == kAllKeys; }
};

// The bounds of a partition and of those above it, and the CHECK constraints of an inheritance
// child; as far as the settings let the planner use them.
List* constraints_of(PlannerInfo* root, const RelOptInfo& child);

// Never too few: what is not understood allows every value.
PartitionKeys keys_allowed_by(List* constraints, Node* integer);

}  // namespace ist::pg
