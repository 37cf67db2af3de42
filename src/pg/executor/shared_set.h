// The last value of a set's expression in a query, with the parameters that it was computed from.
// The scans of a table's partitions share it, so that they compute and hold the set once.
#pragma once

#include <optional>
#include <vector>

#include "pg/datum/held_result.h"
#include "pg/datum/operand.h"
#include "pg/server/nodes.h"

namespace ist::pg {

class SharedSet {
 public:
  // Null outside a running query. May raise an error.
  static SharedSet* of(EState* executor, Node* expression);

  // These two run under a guard. Nothing unless the parameters still have the same values.
  std::optional<NullableDatum> value(const ParamExecData* parameters) const;
  void keep(NullableDatum value, const ParamExecData* parameters);

 private:
  struct Input {
    int parameter;
    Operand operand;
    bool was_read = false;  // not so a sub-select that a CASE has passed over
    bool was_null = false;
  };

  std::vector<Input> inputs_;
  std::optional<HeldResult> held_;
};

}  // namespace ist::pg
