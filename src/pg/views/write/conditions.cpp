#include "pg/views/write/conditions.h"

#include <cstring>

#include "pg/datum/running_query.h"
#include "pg/views/store/seal.h"

extern "C" {
#include <catalog/pg_trigger.h>
#include <rewrite/prs2lock.h>
#include <rewrite/rewriteManip.h>
#include <utils/memutils.h>
}

namespace ist::pg::views {
namespace {

// An entry follows from its text alone, so it never goes stale.
struct Parsed {
  MemoryContext memory;  // null if the entry is empty
  const char* text;
  List* condition;
};
constexpr std::size_t kEntries = 61;
Parsed entries[kEntries];

// As TriggerEnabled() in PostgreSQL's trigger.c has it.
List* parsed_condition(const Trigger& trigger) {
  Parsed& entry = entries[trigger.tgoid % kEntries];
  if (entry.memory != nullptr && std::strcmp(entry.text, trigger.tgqual) == 0) {
    return entry.condition;
  }
  MemoryContext memory =
      AllocSetContextCreate(CurrentMemoryContext, "ist view condition", ALLOCSET_SMALL_SIZES);
  MemoryContext outer = MemoryContextSwitchTo(memory);
  auto* call = static_cast<Node*>(stringToNode(trigger.tgqual));
  ChangeVarNodes(call, PRS2_OLD_VARNO, INNER_VAR, 0);
  ChangeVarNodes(call, PRS2_NEW_VARNO, OUTER_VAR, 0);
  const Parsed parsed = {memory, pstrdup(trigger.tgqual), list_of({call})};
  MemoryContextSwitchTo(outer);
  // A statement further up the stack may still be using the old one.
  if (entry.memory != nullptr) MemoryContextSetParent(entry.memory, TopTransactionContext);
  MemoryContextSetParent(memory, TopMemoryContext);
  entry = parsed;
  return entry.condition;
}

int16 event_of(CmdType command) {
  if (command == CMD_INSERT) return TRIGGER_TYPE_INSERT;
  if (command == CMD_UPDATE) return TRIGGER_TYPE_UPDATE;
  return command == CMD_DELETE ? TRIGGER_TYPE_DELETE : 0;
}

// A statement on many partitions may write to few of them. And a virtual generated column would
// have to be replaced by its expression.
void prepare_conditions(QueryDesc* query) {
  const List* targets = query->estate->es_opened_result_relations;
  if (list_length(targets) != 1 || !reuse_enabled) return;
  const ResultRelInfo& target = *item<ResultRelInfo>(targets, 0);
  if (target.ri_TrigDesc == nullptr || versions::has_virtual_columns(target.ri_RelationDesc))
    return;
  for (int i = 0; i < target.ri_TrigDesc->numtriggers; ++i) {
    const Trigger& trigger = target.ri_TrigDesc->triggers[i];
    if (trigger.tgtype != (TRIGGER_TYPE_ROW | event_of(query->operation)) ||
        trigger.tgqual == nullptr || target.ri_TrigWhenExprs[i] != nullptr || !has_seal(trigger)) {
      continue;
    }
    MemoryContext outer = MemoryContextSwitchTo(query->estate->es_query_cxt);
    target.ri_TrigWhenExprs[i] = ExecInitQual(parsed_condition(trigger), nullptr);
    MemoryContextSwitchTo(outer);
  }
}

}  // namespace

void install_condition_cache() { versions::before_executor_runs<prepare_conditions>(); }

}  // namespace ist::pg::views
