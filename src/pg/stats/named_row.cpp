#include "pg/stats/named_row.h"

#include <array>
#include <span>

extern "C" {
#include <access/table.h>
#include <catalog/pg_am_d.h>
#include <utils/lsyscache.h>
#include <utils/rls.h>
#include <utils/snapmgr.h>
}

namespace ist::pg {
namespace {

// Without an index.
constexpr BlockNumber kMostPages = 16;
// With one. Some may be dead, or fail a condition on another column.
constexpr int kMostEntries = 32;
constexpr int kMostConditions = 8;

// `column OPERATOR constant`.
struct Condition {
  AttrNumber column;
  const OpExpr* test;
  const Const* value;
};

using Conditions = std::span<const Condition>;

// As the user, not as the owner of a view: that view may hide the row by a join.
bool may_read_all(PlannerInfo* root, const RangeTblEntry& entry) {
  root->glob->dependsOnRole = true;
  return entry.securityQuals == NIL &&
         check_enable_rls(entry.relid, InvalidOid, true) != RLS_ENABLED &&
         pg_class_aclcheck(entry.relid, GetUserId(), ACL_SELECT) == ACLCHECK_OK;
}

bool read_condition(Node* clause, Condition& condition) {
  if (!IsA(clause, OpExpr) || list_length(arguments_of(clause)) != 2) return false;
  Node* column = without_relabeling(item(arguments_of(clause), 0));
  Node* value = without_relabeling(item(arguments_of(clause), 1));
  if (!IsA(column, Var) || !IsA(value, Const)) return false;
  condition = {castNode(Var, column)->varattno, castNode(OpExpr, clause), castNode(Const, value)};
  // A comparison of texts fails if their collations conflict.
  const bool lacks_collation =
      exprCollation(column) != InvalidOid && condition.test->inputcollid == InvalidOid;
  return condition.column > 0 && !condition.value->constisnull && !lacks_collation &&
         function_of(clause) < FirstNormalObjectId && get_func_leakproof(function_of(clause));
}

bool passes(TupleTableSlot* row, Conditions conditions) {
  for (const Condition& condition : conditions) {
    bool is_null = false;
    const Datum value = slot_getattr(row, condition.column, &is_null);
    if (is_null ||
        !DatumGetBool(OidFunctionCall2Coll(condition.test->opfuncid, condition.test->inputcollid,
                                           value, condition.value->constvalue))) {
      return false;
    }
  }
  return true;
}

// Makes a key for each of the index's first columns that a condition fixes, and counts them.
int make_keys(const IndexOptInfo& index, Conditions conditions, ScanKey keys) {
  if (index.relam != BTREE_AM_OID || index.hypothetical || index.indpred != NIL) return 0;
  int count = 0;
  for (int column = 0; column == count && column < index.nkeycolumns; ++column) {
    for (const Condition& condition : conditions) {
      const OpExpr& test = *condition.test;
      if (count > column || condition.column != index.indexkeys[column] ||
          test.inputcollid != index.indexcollations[column] ||
          get_op_opfamily_strategy(test.opno, index.opfamily[column]) != BTEqualStrategyNumber) {
        continue;
      }
      Oid left = InvalidOid;
      Oid right = InvalidOid;
      op_input_types(test.opno, &left, &right);
      ScanKeyEntryInitialize(&keys[count++], 0, static_cast<AttrNumber>(column + 1),
                             BTEqualStrategyNumber, right, test.inputcollid, test.opfuncid,
                             condition.value->constvalue);
    }
  }
  return count;
}

// Both searches call `visit` with each row, and return whether they saw all that may match.
bool search_index(Relation table, const IndexOptInfo& chosen, Conditions conditions,
                  TupleTableSlot* row, FunctionRef<bool()> visit) {
  std::array<ScanKeyData, INDEX_MAX_KEYS> keys{};
  const int count = make_keys(chosen, conditions, keys.data());
  Relation index = index_open(chosen.indexoid, NoLock);
  IndexScanDesc scan = versions::begin_index_scan(table, index, GetActiveSnapshot(), count);
  index_rescan(scan, keys.data(), count, nullptr, 0);
  bool is_complete = true;
  for (int read = 0; is_complete && index_getnext_tid(scan, ForwardScanDirection); ++read) {
    is_complete = read < kMostEntries && (!index_fetch_heap(scan, row) || visit());
  }
  index_endscan(scan);
  index_close(index, NoLock);
  return is_complete;
}

bool search_table(Relation table, TupleTableSlot* row, FunctionRef<bool()> visit) {
  TableScanDesc scan = table_beginscan(table, GetActiveSnapshot(), 0, nullptr);
  bool is_complete = true;
  while (is_complete && table_scan_getnextslot(scan, ForwardScanDirection, row)) {
    is_complete = visit();
  }
  table_endscan(scan);
  return is_complete;
}

const IndexOptInfo* best_index(const RelOptInfo& table, Conditions conditions) {
  std::array<ScanKeyData, INDEX_MAX_KEYS> keys{};
  const IndexOptInfo* best = nullptr;
  int most_keys = 0;
  for (const IndexOptInfo* index : Items<IndexOptInfo>(table.indexlist)) {
    const int count = make_keys(*index, conditions, keys.data());
    if (count > most_keys) best = index;
    most_keys = std::max(most_keys, count);
  }
  return best;
}

}  // namespace

void look_at_named_row(PlannerInfo* root, const RelOptInfo& table, AttrNumber column,
                       FunctionRef<void(NullableDatum)> use) {
  const RangeTblEntry& entry = *root->simple_rte_array[table.relid];
  // A SERIALIZABLE transaction would lock what the query may never read.
  if (entry.rtekind != RTE_RELATION || entry.inh || column <= 0 ||
      (entry.relkind != RELKIND_RELATION && entry.relkind != RELKIND_MATVIEW) ||
      list_length(table.baserestrictinfo) > kMostConditions || !ActiveSnapshotSet() ||
      IsolationIsSerializable()) {
    return;
  }
  std::array<Condition, kMostConditions> all{};
  std::size_t count = 0;
  for (const RestrictInfo* clause : Items<RestrictInfo>(table.baserestrictinfo)) {
    if (!read_condition(as_node(clause->clause), all[count++])) return;
  }
  const Conditions conditions(all.data(), count);
  const IndexOptInfo* index = best_index(table, conditions);
  if ((index == nullptr && table.pages > kMostPages) || !may_read_all(root, entry)) return;

  Relation relation = table_open(entry.relid, NoLock);
  TupleTableSlot* row = table_slot_create(relation, nullptr);
  TupleTableSlot* named = table_slot_create(relation, nullptr);
  const auto is_still_one = [&] {
    if (!passes(row, conditions)) return true;
    if (!TTS_EMPTY(named)) return false;
    ExecCopySlot(named, row);
    return true;
  };
  const bool is_one = index != nullptr
                          ? search_index(relation, *index, conditions, row, is_still_one)
                          : search_table(relation, row, is_still_one);
  if (is_one && !TTS_EMPTY(named)) {
    NullableDatum value{};
    value.value = slot_getattr(named, column, &value.isnull);
    use(value);
  }
  ExecDropSingleTupleTableSlot(named);
  ExecDropSingleTupleTableSlot(row);
  table_close(relation, NoLock);
}

}  // namespace ist::pg
