#include "pg/views/write/transaction.h"

#include <utility>

#include "pg/views/store/rows.h"

extern "C" {
#include <access/parallel.h>
#include <access/xact.h>
#include <utils/memutils.h>
#include <utils/snapmgr.h>
}

namespace ist::pg::views {
namespace {

// An abort deletes its context, and that takes it off the list.
struct OpenBatch {
  Oid store;
  SubTransactionId subtransaction;
  MemoryContext context;
  Batch* batch;
  MemoryContextCallback on_delete;
  OpenBatch* next;
};

struct UsedStore {
  Oid store;
  CommandId last_write;  // InvalidCommandId if there was none
  // What had committed by then: all below `xmax`, but for `running`.
  TransactionId xmax;
  List* running;
  List* truncated_tables;
  bool needs_purge;
  UsedStore* next;
};

OpenBatch* open_batches = nullptr;
UsedStore* used_stores = nullptr;

UsedStore& use(Oid store) {
  for (UsedStore* used = used_stores; used != nullptr; used = used->next) {
    if (used->store == store) return *used;
  }
  void* memory = MemoryContextAlloc(TopTransactionContext, sizeof(UsedStore));
  used_stores = new (memory)
      UsedStore{store, InvalidCommandId, InvalidTransactionId, NIL, NIL, false, used_stores};
  return *used_stores;
}

// Of the current subtransaction. InvalidOid stands for any store.
OpenBatch* find_batch(Oid store) {
  for (OpenBatch* open = open_batches; open != nullptr; open = open->next) {
    if ((open->store == store || store == InvalidOid) &&
        open->subtransaction == GetCurrentSubTransactionId()) {
      return open;
    }
  }
  return nullptr;
}

void forget_batch(void* dying) {
  OpenBatch** link = &open_batches;
  while (*link != dying) link = &(*link)->next;
  *link = (*link)->next;
}

void close_batch(const OpenBatch& open) {
  end_batch(*open.batch);
  note_write(open.store);
  MemoryContextDelete(open.context);
}

// A later command may come with an older snapshot, as the queries of a rule do.
bool sees_all_that_was_folded(const UsedStore& used, Snapshot snapshot) {
  if (used.xmax == InvalidTransactionId) return true;
  return !TransactionIdPrecedes(snapshot->xmax, used.xmax) &&
         std::all_of(snapshot->xip, snapshot->xip + snapshot->xcnt, [&](TransactionId xid) {
           return !TransactionIdPrecedes(xid, used.xmax) || list_member_oid(used.running, xid);
         });
}

}  // namespace

Batch& open_batch(const LoadedView& view) {
  const Generation& generation = view.generation;
  if (const OpenBatch* open = find_batch(generation.store)) return *open->batch;
  MemoryContext context =
      AllocSetContextCreate(CurTransactionContext, "ist view batch", ALLOCSET_DEFAULT_SIZES);
  MemoryContext outer = MemoryContextSwitchTo(context);
  Batch* batch = begin_batch(view);
  auto* open = palloc_object(OpenBatch);
  *open = {
      generation.store, GetCurrentSubTransactionId(), context, batch, {forget_batch, open, nullptr},
      open_batches};
  open_batches = open;
  MemoryContextRegisterResetCallback(context, &open->on_delete);
  MemoryContextSwitchTo(outer);
  return *batch;
}

void store_open_batch(Oid store) {
  if (const OpenBatch* open = find_batch(store)) close_batch(*open);
}

void note_write(Oid store) {
  if (!IsolationUsesXactSnapshot()) return note_build(store);
  use(store).last_write = GetCurrentCommandId(true);
}

void note_build(Oid store) {
  UsedStore& used = use(store);
  const SnapshotData& latest = *GetLatestSnapshot();
  used.last_write = GetCurrentCommandId(true);
  used.xmax = latest.xmax;
  list_free(std::exchange(used.running, NIL));
  MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);
  for (uint32 i = 0; i < latest.xcnt; ++i) used.running = lappend_oid(used.running, latest.xip[i]);
  MemoryContextSwitchTo(outer);
}

void begin_truncation(Oid store, Oid table) {
  MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);
  use(store).truncated_tables = list_append_unique_oid(use(store).truncated_tables, table);
  MemoryContextSwitchTo(outer);
}

void end_truncation(Oid store, Oid table) {
  use(store).truncated_tables = list_delete_oid(use(store).truncated_tables, table);
}

bool store_lags(Oid store, Snapshot snapshot) {
  // A worker knows nothing of the batches of its leader.
  if (IsParallelWorker()) return GetTopTransactionIdIfAny() != InvalidTransactionId;
  for (const OpenBatch* open = open_batches; open != nullptr; open = open->next) {
    if (open->store == store) return true;
  }
  const UsedStore& used = use(store);
  // A cursor may have been opened while the rows were waiting.
  const bool is_early = used.last_write != InvalidCommandId && snapshot->curcid <= used.last_write;
  return is_early || used.truncated_tables != NIL || !sees_all_that_was_folded(used, snapshot);
}

void purge_at_commit(Oid store) { use(store).needs_purge = true; }

void before_subtransaction_commit() {
  while (const OpenBatch* open = find_batch(InvalidOid)) close_batch(*open);
}

void before_commit() {
  before_subtransaction_commit();
  for (const UsedStore* used = used_stores; used != nullptr; used = used->next) {
    if (used->needs_purge)
      with_store(used->store, RowExclusiveLock, [](Store& opened) { purge(opened); });
  }
}

void after_transaction() { used_stores = nullptr; }

}  // namespace ist::pg::views
