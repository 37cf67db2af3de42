#include "pg/views/store/rows.h"

#include <cstdlib>

#include "pg/server/guard.h"
#include "pg/storage/access.h"
#include "pg/views/store/group_key.h"
#include "pg/views/store/seal.h"

extern "C" {
#include <access/heapam.h>
#include <access/relation.h>
#include <access/tableam.h>
#include <access/xact.h>
#include <catalog/pg_am.h>
#include <utils/lsyscache.h>
#include <utils/memutils.h>
#include <utils/snapmgr.h>
#include <utils/timestamp.h>
}

namespace ist::pg::views {

struct Store {
  Relation table;
  Relation index;
  TupleTableSlot* found;
  TupleTableSlot* written;
  Snapshot snapshot;
  MemoryContext scratch;  // for one call at a time
  int key_count;
  RegProcedure equals[INDEX_MAX_KEYS];  // for the keys and the stamp
};

namespace {

Datum bytea_of(Bytes first, Bytes second = {}) {
  auto* value = static_cast<varlena*>(palloc(VARHDRSZ + first.size() + second.size()));
  SET_VARSIZE(value, VARHDRSZ + first.size() + second.size());
  std::ranges::copy(second, std::ranges::copy(first, VARDATA(value)).out);
  return PointerGetDatum(value);
}

// Usually only the store's own. A superuser may have added another, or be rebuilding this one.
void insert_index_entries(const Store& store, const Datum* values, const bool* nulls,
                          ItemPointer place) {
  List* indexes = RelationGetIndexList(store.table);
  for (int i = 0; i < list_length(indexes); ++i) {
    Relation index = index_open(list_nth_oid(indexes, i), RowExclusiveLock);
    const FormData_pg_index& form = *index->rd_index;
    Datum its_values[INDEX_MAX_KEYS];
    bool its_nulls[INDEX_MAX_KEYS];
    for (int column = 0; column < form.indnatts; ++column) {
      const AttrNumber number = form.indkey.values[column];
      if (number == 0 || index->rd_rel->relam != BTREE_AM_OID) {
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("the store of a maintained view cannot have the index \"%s\"",
                       RelationGetRelationName(index)),
                errhint("Drop that index."));
      }
      its_values[column] = values[number - 1];
      its_nulls[column] = nulls[number - 1];
    }
    if (form.indisready) {
      index_insert(index, its_values, its_nulls, place, store.table, UNIQUE_CHECK_NO, false,
                   nullptr);
    }
    index_close(index, RowExclusiveLock);
  }
}

// The scans use SnapshotSelf, which takes no predicate locks and passes over what others have
// folded since. But a fold must not take in what this transaction cannot see yet.
bool found_is_visible(const Store& store, Snapshot snapshot) {
  return table_tuple_satisfies_snapshot(store.table, store.found, snapshot);
}

Part read_found(const Store& store, StringInfo group) {
  TupleTableSlot* row = store.found;
  slot_getallattrs(row);
  begin_group_key(group, DatumGetInt64(row->tts_values[store.key_count + kStamp]));
  for (int i = 0; i < store.key_count; ++i) {
    const auto* column = TupleDescAttr(row->tts_tupleDescriptor, i);
    append_key(group, row->tts_values[i], row->tts_isnull[i], column->attbyval, column->attlen);
  }
  return {header_in(row), row->tts_tid};
}

// An update cannot be told not to wait, and a row lock would write WAL. So whoever changes a part
// holds its tuple lock for that moment, and under the lock an update looks before it starts.
bool try_delete(const Store& store, ItemPointer place) {
  if (!versions::try_lock_tuple(store.table, place)) return false;
  TM_FailureData failure;
  const TM_Result result =
      table_tuple_delete(store.table, place, GetCurrentCommandId(true), store.snapshot,
                         InvalidSnapshot, /*wait=*/false, &failure, false);
  UnlockTuple(store.table, place, ExclusiveLock);
  return result == TM_Ok;
}

bool found_is_unchanged(const Store& store) {
  const auto& slot = *reinterpret_cast<BufferHeapTupleTableSlot*>(store.found);
  LockBuffer(slot.buffer, BUFFER_LOCK_SHARE);
  const TM_Result result =
      HeapTupleSatisfiesUpdate(slot.base.tuple, GetCurrentCommandId(true), slot.buffer);
  LockBuffer(slot.buffer, BUFFER_LOCK_UNLOCK);
  return result == TM_Ok;
}

void in_scratch(Store& store, FunctionRef<void()> work) {
  MemoryContext outer = MemoryContextSwitchTo(store.scratch);
  work();
  MemoryContextSwitchTo(outer);
  MemoryContextReset(store.scratch);
}

}  // namespace

PartHeader header_in(const TupleTableSlot* row) {
  const int keys = row->tts_tupleDescriptor->natts - kStoreColumns;
  const bool is_log = row->tts_isnull[keys + kHead];
  guard([&] { expect_intact(!row->tts_isnull[keys + kBody], "a part has no body"); });
  const Bytes bytes =
      payload_of(PG_DETOAST_DATUM_PACKED(row->tts_values[keys + (is_log ? kBody : kHead)]));
  return guard([&] { return is_log ? header_of_log(bytes) : header_of_folded(bytes); });
}

void with_store(Oid oid, LOCKMODE lock, FunctionRef<void(Store&)> work) {
  Store store = {};
  store.table = try_open_store(oid, lock);
  if (store.table == nullptr) return;
  MemoryContext context =
      AllocSetContextCreate(CurrentMemoryContext, "ist store", ALLOCSET_DEFAULT_SIZES);
  MemoryContext outer = MemoryContextSwitchTo(context);
  store.scratch = AllocSetContextCreate(context, "ist store row", ALLOCSET_DEFAULT_SIZES);
  store.index = open_store_index(store.table, lock);
  store.key_count = key_count_of(store.table);
  for (int i = 0; i <= store.key_count; ++i) {
    const Oid type = store.index->rd_opcintype[i];
    store.equals[i] = get_opcode(
        get_opfamily_member(store.index->rd_opfamily[i], type, type, BTEqualStrategyNumber));
  }
  store.found = table_slot_create(store.table, nullptr);
  store.written = MakeSingleTupleTableSlot(RelationGetDescr(store.table), &TTSOpsVirtual);
  // Not the active one: a cascade in REPEATABLE READ runs under a newer one than its transaction's.
  PushCopiedSnapshot(GetTransactionSnapshot());
  store.snapshot = GetActiveSnapshot();
  if (lock != AccessShareLock) see_own_parts();

  work(store);

  PopActiveSnapshot();
  ExecDropSingleTupleTableSlot(store.found);
  ExecDropSingleTupleTableSlot(store.written);
  MemoryContextSwitchTo(outer);
  MemoryContextDelete(context);
  index_close(store.index, lock);
  relation_close(store.table, NoLock);
}

void see_own_parts() {
  CommandCounterIncrement();
  UpdateActiveSnapshotCommandId();
}

void insert_part(Store& store, std::string_view group, PartBytes bytes) {
  in_scratch(store, [&] {
    TupleTableSlot* row = ExecClearTuple(store.written);
    Datum* values = row->tts_values;
    bool* nulls = row->tts_isnull;
    read_group_key(group, store.key_count, values, nulls);
    const auto set = [&](StoreColumn column, Datum value, bool is_null) {
      values[store.key_count + column] = value;
      nulls[store.key_count + column] = is_null;
    };
    set(kBorn, Int64GetDatum(GetCurrentTimestamp()), false);
    set(kHead, bytea_of(bytes.head), bytes.head.empty());
    set(kBody, bytea_of(bytes.body), false);
    table_tuple_insert(store.table, ExecStoreVirtualTuple(row), GetCurrentCommandId(true),
                       TABLE_INSERT_NO_LOGICAL, nullptr);
    insert_index_entries(store, values, nulls, &row->tts_tid);
    ExecClearTuple(row);
  });
}

bool visit_parts(Store& store, std::string_view group, uint64 most_visits,
                 FunctionRef<bool(const Part&)> visit) {
  bool goes_on = true;
  in_scratch(store, [&] {
    Datum values[INDEX_MAX_KEYS];
    bool nulls[INDEX_MAX_KEYS];
    ScanKeyData keys[INDEX_MAX_KEYS];
    read_group_key(group, store.key_count, values, nulls);
    for (int i = 0; i <= store.key_count; ++i) {
      ScanKeyEntryInitialize(&keys[i], nulls[i] ? SK_ISNULL | SK_SEARCHNULL : 0, i + 1,
                             BTEqualStrategyNumber, InvalidOid, store.index->rd_indcollation[i],
                             store.equals[i], values[i]);
    }
    IndexScanDesc scan =
        versions::begin_index_scan(store.table, store.index, SnapshotSelf, store.key_count + 1);
    index_rescan(scan, keys, store.key_count + 1, nullptr, 0);
    StringInfoData its_group;
    initStringInfo(&its_group);
    while (goes_on && index_getnext_tid(scan, BackwardScanDirection) != nullptr) {
      CHECK_FOR_INTERRUPTS();
      goes_on = most_visits-- > 0;
      if (!goes_on || !index_fetch_heap(scan, store.found)) continue;
      if (!found_is_visible(store, store.snapshot)) continue;
      const Part part = read_found(store, &its_group);
      if (view_of(its_group) == group) goes_on = visit(part);
    }
    ExecClearTuple(store.found);
    index_endscan(scan);
  });
  return goes_on;
}

// The update changes no indexed column. So it mostly needs no index entry, and the page reclaims
// the old version without a vacuum. The record goes first, since the WAL leaves out a common tail.
Logged add_to_log(Store& store, Bytes record) {
  const TupleTableSlot& old = *store.found;
  const int body = store.key_count + kBody;
  const Bytes log = payload_of(PG_DETOAST_DATUM_PACKED(old.tts_values[body]));
  if (log.size() + record.size() > kLogBytes) return Logged::kFull;
  TupleTableSlot* row = ExecClearTuple(store.written);
  std::copy_n(old.tts_values, body, row->tts_values);
  std::copy_n(old.tts_isnull, body + 1, row->tts_isnull);
  row->tts_values[body] = bytea_of(record, log);
  ItemPointerData place = old.tts_tid;
  if (!versions::try_lock_tuple(store.table, &place)) return Logged::kTaken;
  const bool is_done = found_is_unchanged(store);
  const bool needs_index_entry =
      is_done &&
      versions::update_row(store.table, &place, ExecStoreVirtualTuple(row), store.snapshot);
  UnlockTuple(store.table, &place, ExclusiveLock);
  if (needs_index_entry) {
    insert_index_entries(store, row->tts_values, row->tts_isnull, &row->tts_tid);
  }
  ExecClearTuple(row);
  return is_done ? Logged::kDone : Logged::kTaken;
}

bool claim_part(Store& store, Part& part, PartBytes& bytes) {
  if (!try_delete(store, &part.place)) return false;
  if (!table_tuple_fetch_row_version(store.table, &part.place, SnapshotAny, store.found)) {
    elog(ERROR, "could not read a part that was just deleted");
  }
  const auto copy = [&](StoreColumn column) {
    bool is_null = false;
    const Datum value = slot_getattr(store.found, store.key_count + column + 1, &is_null);
    return is_null ? Bytes() : payload_of(PG_DETOAST_DATUM_COPY(value));
  };
  bytes = {copy(kHead), copy(kBody)};
  ExecClearTuple(store.found);
  return true;
}

void for_each_part(Store& store, FunctionRef<void(std::string_view, Part&)> visit) {
  // The visitor gets a snapshot of its own to advance.
  Snapshot at_start = store.snapshot;
  PushCopiedSnapshot(at_start);
  store.snapshot = GetActiveSnapshot();
  StringInfoData group;
  initStringInfo(&group);
  MemoryContext outer = CurrentMemoryContext;
  MemoryContext scratch = AllocSetContextCreate(outer, "ist part", ALLOCSET_DEFAULT_SIZES);
  TableScanDesc scan = table_beginscan(store.table, SnapshotSelf, 0, nullptr);
  while (table_scan_getnextslot(scan, ForwardScanDirection, store.found)) {
    CHECK_FOR_INTERRUPTS();
    if (!found_is_visible(store, at_start)) continue;
    MemoryContextSwitchTo(scratch);
    Part part = read_found(store, &group);
    visit(view_of(group), part);
    MemoryContextSwitchTo(outer);
    MemoryContextReset(scratch);
  }
  table_endscan(scan);
  PopActiveSnapshot();
  store.snapshot = at_start;
}

bool drop_parts(Store& store, FunctionRef<bool(int64)> is_doomed) {
  bool are_all_gone = true;
  for_each_part(store, [&](std::string_view group, Part& part) {
    if (is_doomed(std::abs(stamp_in(group))) && !try_delete(store, &part.place))
      are_all_gone = false;
  });
  return are_all_gone;
}

void purge(Store& store) {
  // Parts of one table mostly lie together, and a verdict costs a search of the catalog.
  constexpr std::size_t kRemembered = 251;
  struct {
    int64 stamp;
    bool holds;
  } verdicts[kRemembered] = {};
  drop_parts(store, [&](int64 stamp) {
    if (!is_of_a_table(stamp)) return false;
    auto& verdict = verdicts[stamp % kRemembered];
    if (verdict.stamp != stamp)
      verdict = {stamp, stamp_holds(stamp, RelationGetRelid(store.table))};
    return !verdict.holds;
  });
}

}  // namespace ist::pg::views
