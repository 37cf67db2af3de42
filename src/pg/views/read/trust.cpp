#include "pg/views/read/trust.h"

#include "pg/views/define/refusals.h"
#include "pg/views/store/rows.h"
#include "pg/views/write/transaction.h"

extern "C" {
#include <access/relation.h>
#include <access/xact.h>
#include <catalog/pg_inherits.h>
#include <storage/lmgr.h>
#include <utils/fmgroids.h>
#include <utils/inval.h>
#include <utils/lsyscache.h>
#include <utils/snapmgr.h>
}

namespace ist::pg::views {
namespace {

Trust problem(const char* text) { return {{}, text, true}; }
Trust passing_obstacle(const char* text) { return {{}, text, false}; }

const char* view_problem(Oid store, Oid source, bool checks_session) {
  const std::optional<CheckedSeal> seal = seal_on(source, store);
  if (!seal.has_value()) return "its table has no triggers for it";
  const LoadedView* view = load_view(*seal);
  if (view == nullptr) return "the view was replaced";
  if (view->problem != nullptr || !checks_session) return view->problem;
  if (view->dependence.on_printing && !prints_by_default()) {
    return "its expressions may depend on extra_float_digits, bytea_output or "
           "quote_all_identifiers, which this session has changed";
  }
  if (view->dependence.on_search_path && !equal(view->schemas, searched_schemas())) {
    return psprintf("its functions depend on search_path, and it was built with another (%s)",
                    view->search_path);
  }
  return nullptr;
}

// For a table without an intact seal.
const char* table_problem(Oid table, const std::optional<CheckedSeal>& seal) {
  const char* name = get_rel_name(table);
  Relation relation = relation_open(table, NoLock);
  const char* unfit = why_unfit(relation);
  relation_close(relation, NoLock);
  if (unfit != nullptr) return psprintf("\"%s\" is %s", name, unfit);
  if (!seal.has_value() || seal->stamp == kNoStamp) {
    return psprintf("the rows of \"%s\" were never stored", name);
  }
  return has_same_expressions(*seal) ? psprintf("a trigger on \"%s\" was disabled or changed", name)
                                     : psprintf("a generated column of \"%s\" was changed", name);
}

// For another transaction, which has committed.
bool is_seen_by(Snapshot snapshot, FullTransactionId xid) {
  constexpr uint64 kOlderThanAnySnapshot = uint64{1} << 31;
  if (!FullTransactionIdIsValid(xid)) return true;
  const uint64 age =
      U64FromFullTransactionId(ReadNextFullTransactionId()) - U64FromFullTransactionId(xid);
  return age >= kOlderThanAnySnapshot ||
         !XidInMVCCSnapshot(XidFromFullTransactionId(xid), snapshot);
}

bool is_own(FullTransactionId xid) {
  return FullTransactionIdIsValid(GetTopFullTransactionIdIfAny()) &&
         FullTransactionIdFollowsOrEquals(xid, GetTopFullTransactionId()) &&
         TransactionIdIsCurrentTransactionId(XidFromFullTransactionId(xid));
}

// For this transaction's own seal, store_lags() has the answer. Its own rewrite has made all rows
// its own, also those that were committed after a snapshot that it keeps.
bool is_new_enough(Snapshot snapshot, const CheckedSeal& seal) {
  return (is_own(seal.xid) || is_seen_by(snapshot, seal.xid)) &&
         (is_own(seal.altered) ? !IsolationUsesXactSnapshot() : is_seen_by(snapshot, seal.altered));
}

// See set_unstored_group().
Unstored find_unstored(Relation store, std::span<const int64> stamps, Snapshot snapshot) {
  const int key_count = key_count_of(store);
  ScanKeyData keys[INDEX_MAX_KEYS];
  for (int i = 0; i < key_count; ++i) {
    ScanKeyEntryInitialize(&keys[i], SK_ISNULL | SK_SEARCHNULL, i + 1, InvalidStrategy, InvalidOid,
                           InvalidOid, InvalidOid, 0);
  }
  ScanKeyInit(&keys[key_count], key_count + kStamp + 1, BTLessStrategyNumber, F_INT8LT,
              Int64GetDatum(0));
  Relation index = open_store_index(store, AccessShareLock);
  TupleTableSlot* row = table_slot_create(store, nullptr);
  IndexScanDesc scan = versions::begin_index_scan(store, index, snapshot, key_count + 1);
  index_rescan(scan, keys, key_count + 1, nullptr, 0);
  Unstored unstored = {};
  while (index_getnext_slot(scan, ForwardScanDirection, row)) {
    slot_getallattrs(row);
    const int64 stamp = -DatumGetInt64(row->tts_values[key_count + kStamp]);
    unstored.has_missed |= stamp == kMissedStamp;
    unstored.is_unfinished |= stamp == kUnfinishedStamp;
    if (std::ranges::binary_search(stamps, stamp)) unstored.wide_rows += header_in(row).rows;
  }
  index_endscan(scan);
  ExecDropSingleTupleTableSlot(row);
  index_close(index, AccessShareLock);
  return unstored;
}

// Without a snapshot, for the present.
Trust judge_seals(Oid store, Oid source, const List* tables, Snapshot snapshot) {
  // The caller may have had its locks for long, and so have missed another's change to a trigger.
  AcceptInvalidationMessages();
  if (const char* text = view_problem(store, source, snapshot != nullptr)) return problem(text);
  int64* stamps = palloc_array(int64, list_length(tables));
  std::size_t count = 0;
  for (int i = 0; i < list_length(tables); ++i) {
    const Oid table = list_nth_oid(tables, i);
    const std::optional<CheckedSeal> seal = seal_on(table, store);
    if (!seal.has_value() || !seal->is_intact) {
      if (get_rel_relkind(table) == RELKIND_PARTITIONED_TABLE) continue;
      return problem(table_problem(table, seal));
    }
    if (snapshot != nullptr && !is_new_enough(snapshot, *seal)) {
      return passing_obstacle(
          psprintf("the snapshot is older than a change to \"%s\"", get_rel_name(table)));
    }
    stamps[count++] = seal->stamp;
  }
  std::sort(stamps, stamps + count);
  Relation relation = try_open_store(store, AccessShareLock);
  if (relation == nullptr) return problem("its store is gone");
  const Unstored unstored =
      find_unstored(relation, {stamps, count}, snapshot != nullptr ? snapshot : SnapshotSelf);
  relation_close(relation, AccessShareLock);
  if (unstored.is_unfinished) return passing_obstacle("its concurrent build is unfinished");
  if (unstored.has_missed)
    return problem("it has missed a write, for which its expressions could not run");
  if (unstored.wide_rows != 0) return problem("some rows have a key that is too wide");
  return {{stamps, count}, nullptr, false};
}

}  // namespace

Trust judge(Oid store, Oid source, const List* tables, Snapshot snapshot) {
  // Serializability rests on predicate locks on the table. On the store they would abort writers.
  if (IsolationIsSerializable()) return passing_obstacle("the transaction is SERIALIZABLE");
  if (!IsMVCCSnapshot(snapshot) || store_lags(store, snapshot)) {
    return passing_obstacle("the transaction's own changes are not stored for this snapshot");
  }
  return judge_seals(store, source, tables, snapshot);
}

Unstored unstored_in(Oid store) {
  Relation relation = try_open_store(store, AccessShareLock);
  if (relation == nullptr) return {};
  const Unstored unstored = find_unstored(relation, {}, SnapshotSelf);
  relation_close(relation, NoLock);
  return unstored;
}

const char* problem_of(Oid view, Oid store, Oid source) {
  LockRelationOid(source, AccessShareLock);
  if (const char* text = view_problem(store, source, false)) return text;
  if (row_security_applies(view, source)) return "row security applies to its owner";
  const std::optional<CheckedSeal> seal = seal_on(source, store);
  const LoadedView* loaded = seal.has_value() ? load_view(*seal) : nullptr;
  List* tables = loaded != nullptr ? tables_of(*loaded->definition, AccessShareLock) : NIL;
  return judge_seals(store, source, tables, nullptr).obstacle;
}

List* tables_of(const Definition& definition, LOCKMODE lock) {
  if (lock != NoLock) LockRelationOid(definition.source, lock);
  return definition.reads_children ? find_all_inheritors(definition.source, lock, nullptr)
                                   : lappend_oid(NIL, definition.source);
}

}  // namespace ist::pg::views
