#include "pg/views/verify.h"

#include "pg/views/read/groups.h"
#include "pg/views/read/trust.h"

extern "C" {
#include <rewrite/rewriteHandler.h>
#include <tcop/tcopprot.h>
#include <utils/lsyscache.h>
#include <utils/snapmgr.h>
#include <utils/typcache.h>
}

namespace ist::pg::views {
namespace {

// Takes the true groups in the order of the store's index.
struct Comparison {
  DestReceiver receiver;
  GroupScan* stored;
  Datum* values;
  bool* nulls;
  MemoryContext scratch;
  bool are_equal;

  bool next_stored() {
    return next_group(*stored, values, nulls, [] { return true; });
  }
};

bool is_same_value(const FormData_pg_attribute& column, Datum a, Datum b) {
  TypeCacheEntry* type = lookup_type_cache(getBaseType(column.atttypid), TYPECACHE_EQ_OPR_FINFO);
  return DatumGetBool(FunctionCall2Coll(&type->eq_opr_finfo, column.attcollation, a, b));
}

bool compare_row(TupleTableSlot* row, DestReceiver* receiver) {
  auto& comparison = *reinterpret_cast<Comparison*>(receiver);
  comparison.are_equal = comparison.next_stored();
  slot_getallattrs(row);
  MemoryContext outer = MemoryContextSwitchTo(comparison.scratch);
  for (int i = 0; comparison.are_equal && i < row->tts_tupleDescriptor->natts; ++i) {
    comparison.are_equal =
        row->tts_isnull[i] == comparison.nulls[i] &&
        (row->tts_isnull[i] || is_same_value(*TupleDescAttr(row->tts_tupleDescriptor, i),
                                             row->tts_values[i], comparison.values[i]));
  }
  MemoryContextSwitchTo(outer);
  MemoryContextReset(comparison.scratch);
  return comparison.are_equal;
}

// The view's query with the store's keys and aggregates as its output, in the order of the keys. Of
// HAVING it keeps what the planner would test before it groups.
Query* true_groups_query(const Definition& simplified) {
  const Definition& definition = *take_apart(simplified.query);
  List* indexes = NIL;
  List* left_joins = NIL;
  for (const auto* from : Items<FromItem>(definition.from)) {
    indexes = lappend_int(indexes, from->index);
    left_joins = lappend_int(left_joins, from->left_join);
  }
  Query* query = copy_of(definition.query);
  query->havingQual = nullptr;
  query->jointree->quals =
      definition.for_query(make_ands_explicit(simplified.conditions), indexes, left_joins);
  query->targetList = query->groupClause = NIL;
  const auto add = [&](const void* expression) {
    TargetEntry* entry =
        makeTargetEntry(as_expr(definition.for_query(expression, indexes, left_joins)),
                        list_length(query->targetList) + 1, nullptr, false);
    query->targetList = lappend(query->targetList, entry);
    return entry;
  };
  for (Node* key : Items(definition.keys)) {
    TargetEntry* entry = add(key);
    const TypeCacheEntry* type =
        lookup_type_cache(exprType(key), TYPECACHE_LT_OPR | TYPECACHE_EQ_OPR);
    auto* clause = makeNode(SortGroupClause);
    clause->tleSortGroupRef = entry->ressortgroupref = entry->resno;
    clause->eqop = type->eq_opr;
    clause->sortop = type->lt_opr;
    clause->hashable = op_hashjoinable(type->eq_opr, exprType(key));
    query->groupClause = lappend(query->groupClause, clause);
  }
  query->sortClause = copy_of(query->groupClause);
  for (const auto* aggregate : Items<Aggregate>(definition.aggregates)) add(aggregate->call);
  return query;
}

void run(Query* query, DestReceiver* receiver) {
  AcquireRewriteLocks(query, true, false);
  PlannedStmt* plan = pg_plan_query(item<Query>(QueryRewrite(query), 0), "ist_verify", 0, nullptr);
  QueryDesc* running = CreateQueryDesc(plan, "ist_verify", GetActiveSnapshot(), InvalidSnapshot,
                                       receiver, nullptr, nullptr, 0);
  ExecutorStart(running, 0);
  versions::run_to_end(running);
  ExecutorFinish(running);
  ExecutorEnd(running);
  FreeQueryDesc(running);
}

bool compare(const LoadedView& view) {
  const Definition& definition = *view.definition;
  const Trust trust = judge(view.generation.store, definition.source,
                            tables_of(definition, AccessShareLock), GetActiveSnapshot());
  if (trust.obstacle != nullptr) {
    ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("this transaction cannot read the stored sets of \"%s\", because %s",
                   get_rel_name(view.generation.view), trust.obstacle),
            errhint("Run ist_verify in a READ COMMITTED transaction of its own."));
  }
  const std::size_t count = list_length(definition.aggregates);
  WantedTotal* totals = palloc_array(WantedTotal, count);
  for (std::size_t i = 0; i < count; ++i)
    totals[i] = {item<Aggregate>(definition.aggregates, i)->total};

  Comparison comparison = {};
  comparison.receiver = *None_Receiver;
  comparison.receiver.receiveSlot = compare_row;
  comparison.stored = begin_group_scan(view.generation.store, GetActiveSnapshot(), trust.stamps,
                                       {totals, count}, list_length(definition.tallies));
  comparison.values = palloc_array(Datum, list_length(definition.keys) + count);
  comparison.nulls = palloc_array(bool, list_length(definition.keys) + count);
  comparison.scratch =
      AllocSetContextCreate(CurrentMemoryContext, "ist verify", ALLOCSET_DEFAULT_SIZES);
  comparison.are_equal = true;
  seek_groups(*comparison.stored, {});
  run(true_groups_query(definition), &comparison.receiver);
  const bool are_equal = comparison.are_equal && !comparison.next_stored();
  end_group_scan(*comparison.stored);
  return are_equal;
}

}  // namespace

bool store_equals_definition(const LoadedView& view) {
  bool are_equal = false;
  as_owner_of(view.generation.view, view.search_path, [&] { are_equal = compare(view); });
  return are_equal;
}

}  // namespace ist::pg::views
