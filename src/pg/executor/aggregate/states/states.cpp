#include "base/memory.h"
#include "base/tuning.h"
#include "parallel/cancel.h"
#include "parallel/parallel_for.h"

#include "pg/executor/aggregate/states/states.h"

namespace ist::pg::aggregate {

List* arguments_to_evaluate(const Aggref& call) {
  List* arguments = NIL;
  for (const auto* argument : Items<TargetEntry>(call.args)) {
    arguments = lappend(arguments, argument->expr);
  }
  const bool needs_constant = arguments == NIL && call.aggfilter != nullptr;
  return needs_constant ? list_of({makeBoolConst(true, false)}) : arguments;
}

void for_each_large_group(std::size_t groups, FunctionRef<std::size_t(GroupNumber)> work_of,
                          FunctionRef<void(GroupNumber)> visit) {
  Vector<GroupNumber> shared;
  Vector<std::size_t> task_ends;
  std::size_t in_task = 0;
  for (GroupNumber group = 0; group < groups; ++group) {
    const std::size_t work = work_of(group);
    if (work > 8 * tuning.task_items) {
      // It can keep the threads busy by itself.
      visit(group);
    } else if (work > 0) {
      shared.push_back(group);
      in_task += work;
    }
    if (in_task >= tuning.task_items || (in_task > 0 && group + 1 == groups)) {
      task_ends.push_back(shared.size());
      in_task = 0;
    }
  }
  parallel::parallel_for(task_ends.size(), [&](std::size_t task) {
    for (std::size_t i = task == 0 ? 0 : task_ends[task - 1]; i < task_ends[task]; ++i) {
      visit(shared[i]);
    }
  });
}

}  // namespace ist::pg::aggregate
