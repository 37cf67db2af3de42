#include "pg/views/locks.h"

#include "pg/views/define/attempt.h"

extern "C" {
#include <storage/lmgr.h>
#include <utils/guc.h>
}

namespace ist::pg::views {
namespace {

constexpr int kTriesForEachLock = 100;
constexpr long kMicrosecondsBetweenTries = 500;
// If the relations are never free together, only waiting in their queues makes progress.
constexpr int kMostRounds = 20;
constexpr int kFirstMillisecondsInQueue = 50;
constexpr int kMostMillisecondsInQueue = 60'000;

// It joins no queue, and so is part of no deadlock.
bool try_lock(Oid relation, LOCKMODE lock) {
  for (int i = 0; i < kTriesForEachLock; ++i) {
    if (ConditionalLockRelationOid(relation, lock)) return true;
    CHECK_FOR_INTERRUPTS();
    pg_usleep(kMicrosecondsBetweenTries);
  }
  return false;
}

void wait_for_holders(Oid relation, LOCKMODE lock) {
  LOCKTAG tag;
  SET_LOCKTAG_RELATION(tag, MyDatabaseId, relation);
  WaitForLockers(tag, lock, /*progress=*/false);
}

// Its patience doubles, or transactions that always overlap could keep it out for good.
void take_gently(FunctionRef<void()> wait, FunctionRef<void()> take) {
  for (int patience = kFirstMillisecondsInQueue;;
       patience = std::min(2 * patience, kMostMillisecondsInQueue)) {
    wait();
    const auto take_in_time = [&] {
      const int level = NewGUCNestLevel();
      set_config_option("lock_timeout", psprintf("%d", patience), PGC_USERSET, PGC_S_SESSION,
                        GUC_ACTION_SAVE, true, 0, false);
      take();
      // The time may have run out just as the lock was granted.
      CHECK_FOR_INTERRUPTS();
      AtEOXact_GUC(false, level);
    };
    const auto has_waited_in_vain = [](int sqlstate) {
      return sqlstate == ERRCODE_LOCK_NOT_AVAILABLE || sqlstate == ERRCODE_T_R_DEADLOCK_DETECTED;
    };
    if (error_of(take_in_time, has_waited_in_vain) == nullptr) return;
  }
}

}  // namespace

// Waits for one lock while it holds no other, and then tries the rest.
void lock_view_and_tables(Oid view, List* tables, LOCKMODE table_lock) {
  List* relations = lappend_oid(list_copy(tables), view);
  const auto lock_of = [&](Oid oid) { return oid == view ? AccessExclusiveLock : table_lock; };
  const auto at = [&](int i) { return list_nth_oid(relations, i); };
  const int count = list_length(relations);
  for (int round = 0; round < kMostRounds; ++round) {
    LockRelationOid(at(0), lock_of(at(0)));
    int held = 1;
    while (held < count && try_lock(at(held), lock_of(at(held)))) ++held;
    if (held == count) return;
    for (int i = 0; i < held; ++i) UnlockRelationOid(at(i), lock_of(at(i)));
    const Oid busy = at(held);
    relations = lcons_oid(busy, list_delete_nth_cell(relations, held));
  }
  for (int i = 0; i < list_length(tables); ++i)
    LockRelationOid(list_nth_oid(tables, i), table_lock);
  LockRelationOid(view, AccessExclusiveLock);
}

void lock_view_and_tables_gently(Oid view, List* tables, LOCKMODE table_lock) {
  const auto wait = [&] {
    wait_for_holders(view, AccessExclusiveLock);
    for (int i = 0; i < list_length(tables); ++i)
      wait_for_holders(list_nth_oid(tables, i), table_lock);
  };
  take_gently(wait, [&] { lock_view_and_tables(view, tables, table_lock); });
}

void lock_gently(Oid relation, LOCKMODE lock) {
  take_gently([&] { wait_for_holders(relation, lock); }, [&] { LockRelationOid(relation, lock); });
}

}  // namespace ist::pg::views
