#include "pg/executor/shared_set.h"

#include "pg/datum/running_query.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"

extern "C" {
#include <utils/lsyscache.h>
}

namespace ist::pg {

SharedSet* SharedSet::of(EState* executor, Node* expression) {
  RunningQuery* query = RunningQuery::of(executor->es_query_cxt);
  void** place =
      query != nullptr ? query->place_for(RunningQuery::Sharer::kScan, expression) : nullptr;
  if (place == nullptr) return nullptr;
  if (*place != nullptr) return static_cast<SharedSet*>(*place);

  SharedSet* set = guard([&] { return make_in_context<SharedSet>(query->context()); });
  any_node(expression, [&](Node* node) {
    if (!IsA(node, Param) || castNode(Param, node)->paramkind != PARAM_EXEC) return false;
    int16 length = 0;
    bool by_value = false;
    get_typlenbyval(exprType(node), &length, &by_value);
    guard([&] {
      set->inputs_.push_back({castNode(Param, node)->paramid, Operand(length, by_value)});
    });
    return false;
  });
  *place = set;
  return set;
}

// A parameter with an execPlan is a sub-select that has not yet run for the present outer row.
std::optional<NullableDatum> SharedSet::value(const ParamExecData* parameters) const {
  if (!held_.has_value()) return std::nullopt;
  for (const Input& input : inputs_) {
    const ParamExecData& now = parameters[input.parameter];
    if (!input.was_read) continue;
    if (now.execPlan != nullptr || now.isnull != input.was_null) return std::nullopt;
    if (!now.isnull && !(input.operand.tag_of(now.value) && input.operand.is(now.value))) {
      return std::nullopt;
    }
  }
  return held_->give();
}

void SharedSet::keep(NullableDatum value, const ParamExecData* parameters) {
  held_.reset();
  for (Input& input : inputs_) {
    const ParamExecData& now = parameters[input.parameter];
    input.operand.release();
    input.was_read = now.execPlan == nullptr;
    input.was_null = now.isnull;
    if (!input.was_read || now.isnull) continue;
    if (!input.operand.tag_of(now.value).has_value()) return;
    input.operand.hold(now.value);
  }
  held_.emplace(value, false);
}

}  // namespace ist::pg
