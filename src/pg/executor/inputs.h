// Tells a scan whether a rescan has changed what an expression reads.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

class Inputs {
 public:
  // The recheck of a concurrently updated row gets new parameters without being told which.
  explicit Inputs(const EState& executor)
      : change_unannounced_(executor.es_epq_active != nullptr) {}

  void add(Node* expression) {
    any_node(expression, [&](Node* node) {
      if (IsA(node, Param) && castNode(Param, node)->paramkind == PARAM_EXEC) {
        parameters_ = bms_add_member(parameters_, castNode(Param, node)->paramid);
      }
      // A sub-select may read parameters that are not among its arguments.
      if (IsA(node, SubPlan)) change_unannounced_ = true;
      return false;
    });
  }

  bool have_changed(const Bitmapset* changed_parameters) const {
    return change_unannounced_ || bms_overlap(changed_parameters, parameters_);
  }

 private:
  Bitmapset* parameters_ = nullptr;
  bool change_unannounced_;
};

}  // namespace ist::pg
