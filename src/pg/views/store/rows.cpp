#include "pg/views/store/rows.h"

#include <cstdlib>

#include "pg/server/guard.h"
#include "pg/storage/access.h"
#include "pg/storage/recent_buffers.h"
#include "pg/views/store/group_key.h"
#include "pg/views/store/key_order.h"
#include "pg/views/store/open_store.h"
#include "pg/views/store/seal.h"

extern "C" {
#include <access/heapam.h>
#include <access/relation.h>
#include <access/tableam.h>
#include <access/xact.h>
#include <catalog/pg_am.h>
#include <utils/memutils.h>
#include <utils/snapmgr.h>
#include <utils/timestamp.h>
}

namespace ist::pg::views {

namespace {

// The scans use SnapshotSelf, which takes no predicate locks and passes over what others have
// folded since. But a fold must not take in what this transaction cannot see yet.
bool found_is_visible(const Store& store, Snapshot snapshot) {
  return table_tuple_satisfies_snapshot(store.table, store.found, snapshot);
}

Part read_found(const Store& store, StringInfo group) {
  TupleTableSlot* row = store.found;
  slot_getallattrs(row);
  resetStringInfo(group);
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

// Starting from a recent version saves a walk past the older ones. Another row may have its place
// by now.
bool find_current(Relation table, ::Buffer buffer, RowPlace place, HeapTuple tuple, bool* is_dead) {
  Page page = BufferGetPage(buffer);
  if (place.version != InvalidOffsetNumber && place.version <= PageGetMaxOffsetNumber(page) &&
      ItemIdIsNormal(PageGetItemId(page, place.version))) {
    ItemId line = PageGetItemId(page, place.version);
    ItemPointerData at = place.root;
    ItemPointerSetOffsetNumber(&at, place.version);
    *tuple = {ItemIdGetLength(line), at, RelationGetRelid(table),
              reinterpret_cast<HeapTupleHeader>(PageGetItem(page, line))};
    if (HeapTupleSatisfiesVisibility(tuple, SnapshotSelf, buffer) ||
        heap_hot_search_buffer(&at, table, buffer, SnapshotSelf, tuple, nullptr, false)) {
      return true;
    }
  }
  return heap_hot_search_buffer(&place.root, table, buffer, SnapshotSelf, tuple, is_dead, true);
}

Relation index_of(Store& store) {
  if (store.index == nullptr) store.index = open_store_index(store.table, store.lock);
  return store.index;
}

}  // namespace

void in_scratch(Store& store, FunctionRef<void()> work) {
  MemoryContext outer = MemoryContextSwitchTo(store.scratch);
  work();
  MemoryContextSwitchTo(outer);
  MemoryContextReset(store.scratch);
}

Datum bytea_of(Bytes bytes) {
  auto* value = static_cast<varlena*>(palloc(VARHDRSZ + bytes.size()));
  SET_VARSIZE(value, VARHDRSZ + bytes.size());
  std::ranges::copy(bytes, VARDATA(value));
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

std::size_t room_for_log(std::string_view group) {
  constexpr std::size_t kRowOverhead = 48;
  return kRowOverhead + group.size() + kLogBytes;
}

// Unlike index_fetch_heap(), this prunes a page only once a log could not grow in it. Otherwise a
// page that is nearly full would write a record of pruning for each update.
std::optional<Part> fetch_part(Store& store, std::string_view group, RowPlace place,
                               bool* is_dead) {
  ExecClearTuple(store.found);
  const BlockNumber block = ItemPointerGetBlockNumber(&place.root);
  const ::Buffer buffer =
      page_reads_enabled ? pin_page(store.table, block) : ReadBuffer(store.table, block);
  store.found_page_was_short = PageGetHeapFreeSpace(BufferGetPage(buffer)) < room_for_log(group);
  if (store.found_page_was_short) heap_page_prune_opt(store.table, buffer);
  HeapTuple tuple = &reinterpret_cast<BufferHeapTupleTableSlot*>(store.found)->base.tupdata;
  LockBuffer(buffer, BUFFER_LOCK_SHARE);
  const bool is_visible = find_current(store.table, buffer, place, tuple, is_dead) &&
                          HeapTupleSatisfiesVisibility(tuple, store.snapshot, buffer);
  LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
  if (!is_visible) {
    ReleaseBuffer(buffer);
    return std::nullopt;
  }
  store.found_place = {place.root, ItemPointerGetOffsetNumber(&tuple->t_self)};
  ExecStorePinnedBufferHeapTuple(tuple, store.found, buffer);
  StringInfoData its_group;
  initStringInfo(&its_group);
  const Part part = read_found(store, &its_group);
  const bool belongs = view_of(its_group) == group;
  pfree(its_group.data);
  return belongs ? std::optional(part) : std::nullopt;
}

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
  store.lock = lock;
  MemoryContext context =
      AllocSetContextCreate(CurrentMemoryContext, "ist store", ALLOCSET_DEFAULT_SIZES);
  MemoryContext outer = MemoryContextSwitchTo(context);
  store.scratch = AllocSetContextCreate(context, "ist store row", ALLOCSET_DEFAULT_SIZES);
  store.key_count = key_count_of(store.table);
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
  if (store.index != nullptr) index_close(store.index, lock);
  relation_close(store.table, NoLock);
}

void see_own_parts() {
  CommandCounterIncrement();
  UpdateActiveSnapshotCommandId();
}

ItemPointerData insert_part(Store& store, std::string_view group, PartBytes bytes) {
  ItemPointerData place;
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
    place = row->tts_tid;
    insert_index_entries(store, values, nulls, &place);
    ExecClearTuple(row);
  });
  return place;
}

bool visit_parts(Store& store, std::string_view group, uint64 most_visits,
                 FunctionRef<bool(const Part&)> visit) {
  bool goes_on = true;
  in_scratch(store, [&] {
    Datum values[INDEX_MAX_KEYS];
    bool nulls[INDEX_MAX_KEYS];
    ScanKeyData keys[INDEX_MAX_KEYS];
    read_group_key(group, store.key_count, values, nulls);
    Relation index = index_of(store);
    set_equal_keys(index, {values, nulls}, {keys, keys + store.key_count + 1});
    IndexScanDesc scan =
        versions::begin_index_scan(store.table, index, SnapshotSelf, store.key_count + 1);
    index_rescan(scan, keys, store.key_count + 1, nullptr, 0);
    while (goes_on && index_getnext_tid(scan, BackwardScanDirection) != nullptr) {
      CHECK_FOR_INTERRUPTS();
      goes_on = most_visits-- > 0;
      if (!goes_on) break;
      bool is_dead = false;
      const std::optional<Part> part =
          fetch_part(store, group, {scan->xs_heaptid, InvalidOffsetNumber}, &is_dead);
      scan->kill_prior_tuple = is_dead;
      if (part.has_value()) goes_on = visit(*part);
    }
    ExecClearTuple(store.found);
    index_endscan(scan);
  });
  return goes_on;
}

int* order_of_groups(Store& store, std::span<const std::string_view> groups) {
  const std::size_t width = store.key_count + 1;
  int* order = palloc_array(int, groups.size());
  in_scratch(store, [&] {
    Datum* values = palloc_array(Datum, groups.size() * width);
    bool* nulls = palloc_array(bool, groups.size() * width);
    for (std::size_t i = 0; i < groups.size(); ++i) {
      order[i] = static_cast<int>(i);
      read_group_key(groups[i], store.key_count, values + i * width, nulls + i * width);
    }
    Relation index = index_of(store);
    sort_positions({order, groups.size()}, [&](int a, int b) {
      return compare_keys(index, store.key_count, {values + a * width, nulls + a * width},
                          {values + b * width, nulls + b * width});
    });
  });
  return order;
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
