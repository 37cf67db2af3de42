// ist_maintain and ist_rebuild with their concurrent forms, ist_unmaintain, ist_compact and
// ist_verify.
#include "pg/server/guard.h"
#include "pg/views/build.h"
#include "pg/views/concurrent_build.h"
#include "pg/views/define/mark.h"
#include "pg/views/read/trust.h"
#include "pg/views/release_1_1.h"
#include "pg/views/store/rows.h"
#include "pg/views/verify.h"
#include "pg/views/write/transaction.h"

extern "C" {
#include <catalog/objectaddress.h>
#include <executor/spi.h>
#include <storage/lmgr.h>
#include <tcop/utility.h>
#include <utils/lsyscache.h>
#include <utils/snapmgr.h>
}

namespace ist::pg::views {
namespace {

// One call of such a function.
struct Command {
  const char* name;
  Oid view;
  const Query* query;
  Oid store;  // if it has one
};

void check_ownership(Oid relation) {
  if (versions::owns_relation(relation)) return;
  aclcheck_error(ACLCHECK_NOT_OWNER, get_relkind_objtype(get_rel_relkind(relation)),
                 get_rel_name(relation));
}

Command begin_command(FunctionCallInfo fcinfo, LOCKMODE lock) {
  const Oid view = PG_GETARG_OID(0);
  const char* name = psprintf("%s()", get_func_name(fcinfo->flinfo->fn_oid));
  if (lock != AccessShareLock) PreventCommandIfReadOnly(name);
  owner_of(view);  // raises an error if there is no such relation
  if (get_rel_relkind(view) != RELKIND_VIEW) {
    ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
            errmsg("\"%s\" is not a view", get_rel_name(view)));
  }
  check_ownership(view);
  LockRelationOid(view, lock);
  owner_of(view);
  check_ownership(view);
  return {name, view, query_of(view), store_of(view)};
}

void check_is_maintained(const Command& command) {
  if (command.store != InvalidOid || mark_of(command.query) != Mark::kNone ||
      definition_of_1_1(command.query) != nullptr) {
    return;
  }
  ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
          errmsg("view \"%s\" is not maintained", get_rel_name(command.view)),
          errhint("Start with ist_maintain."));
}

const Definition& owned_definition(const Command& command) {
  const Query* old = definition_of_1_1(command.query);
  const Definition& definition = *take_apart(old != nullptr ? old : command.query);
  check_ownership(definition.source);
  return definition;
}

// Null if the view has no store, or has been replaced since that was built.
const LoadedView* owned_view(const Command& command) {
  if (command.store == InvalidOid || mark_of(command.query) != Mark::kSet) return nullptr;
  const Oid source = owned_definition(command).source;
  LockRelationOid(source, AccessShareLock);
  const std::optional<CheckedSeal> seal = seal_on(source, command.store);
  return seal.has_value() ? load_view(*seal) : nullptr;
}

bool is_in_order(const LoadedView* view) {
  return view != nullptr && problem_of(view->generation.view, view->generation.store,
                                       view->definition->source) == nullptr;
}

void prepare_to_build(const Command& command) {
  owned_definition(command);
  if (own_function("ist_maintained") == InvalidOid) {
    ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("%s needs the catalog of ist 1.2", command.name),
            errhint("Run ALTER EXTENSION ist UPDATE."));
  }
  if (IsolationUsesXactSnapshot()) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("%s must run in a READ COMMITTED transaction", command.name),
            errdetail("The sets must hold rows that an older snapshot does not see."));
  }
  if (definition_of_1_1(command.query) != nullptr) convert_from_1_1(command.view, Mark::kSet);
}

void warn_of_problem(Oid view) {
  if (const char* problem = problem_of(view, store_of(view), take_apart(query_of(view))->source)) {
    ereport(WARNING, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("maintained view \"%s\" will read its table: %s", get_rel_name(view), problem));
  }
}

void build_now(const Command& command) {
  prepare_to_build(command);
  build(command.view, Occasion::kCall, search_path_for_build());
  drop_store_of_1_1(command.view);
  warn_of_problem(command.view);
}

bool needs_maintaining(const Command& command) {
  if (!is_in_order(owned_view(command))) return true;
  ereport(NOTICE, errmsg("view \"%s\" is already maintained", get_rel_name(command.view)));
  return false;
}

// The lock is on the view. Those who change it take turns, and its readers go on for now.
void with_command(FunctionCallInfo fcinfo, LOCKMODE lock, FunctionRef<void(const Command&)> work) {
  const Command command = begin_command(fcinfo, lock);
  if (command.store != InvalidOid) store_open_batch(command.store);
  // The caller's snapshot may be older than the lock, or than what its statement has written.
  CommandCounterIncrement();
  PushActiveSnapshot(GetTransactionSnapshot());
  work(command);
  PopActiveSnapshot();
}

Datum run(FunctionCallInfo fcinfo, LOCKMODE lock, FunctionRef<void(const Command&)> work) {
  call([&] { with_command(fcinfo, lock, work); });
  PG_RETURN_VOID();
}

void check_procedure_call(FunctionCallInfo fcinfo) {
  const char* name = get_func_name(fcinfo->flinfo->fn_oid);
  if (fcinfo->context == nullptr || !IsA(fcinfo->context, CallContext) ||
      castNode(CallContext, fcinfo->context)->atomic) {
    ereport(ERROR, errcode(ERRCODE_ACTIVE_SQL_TRANSACTION),
            errmsg("%s cannot run inside a transaction block", name));
  }
  if (PG_ARGISNULL(0)) {
    ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
            errmsg("%s needs a view, not NULL", name));
  }
}

// One transaction of a procedure, which has just committed another.
void run_step(FunctionCallInfo fcinfo, FunctionRef<void(const Command&)> work) {
  XactIsoLevel = XACT_READ_COMMITTED;
  PushActiveSnapshot(GetTransactionSnapshot());
  with_command(fcinfo, ShareUpdateExclusiveLock, work);
  PopActiveSnapshot();
  SPI_commit();
}

// No lock outlasts the first step, so the second finishes whatever it finds unfinished.
void build_in_steps(FunctionCallInfo fcinfo, FunctionRef<bool(const Command&)> is_wanted) {
  check_procedure_call(fcinfo);
  SPI_connect_ext(SPI_OPT_NONATOMIC);
  SPI_commit();
  std::optional<Mark> old_mark;
  run_step(fcinfo, [&](const Command& command) {
    if (!is_wanted(command)) return;
    old_mark = mark_of(command.query);
    prepare_to_build(command);
    begin_concurrent_build(command.view, search_path_for_build());
    drop_store_of_1_1(command.view);
  });
  ErrorData* failure = nullptr;
  const auto finish = [&](const Command& command) {
    check_is_maintained(command);
    const LoadedView* view = owned_view(command);
    if (view != nullptr && unstored_in(command.store).is_unfinished) {
      failure = error_of([&] { finish_concurrent_build(*view); }, is_lasting);
    }
    failure != nullptr ? undo_concurrent_build(command.view, *old_mark)
                       : warn_of_problem(command.view);
  };
  if (old_mark.has_value()) run_step(fcinfo, finish);
  if (failure != nullptr) ReThrowError(failure);
  SPI_finish();
}

}  // namespace

IST_FUNCTION(ist_maintain) {
  return run(fcinfo, ShareUpdateExclusiveLock, [](const Command& command) {
    if (needs_maintaining(command)) build_now(command);
  });
}

IST_FUNCTION(ist_maintain_concurrently) {
  call([&] {
    build_in_steps(fcinfo, [](const Command& command) { return needs_maintaining(command); });
  });
  PG_RETURN_VOID();
}

IST_FUNCTION(ist_rebuild_concurrently) {
  call([&] {
    build_in_steps(fcinfo, [](const Command& command) {
      check_is_maintained(command);
      return true;
    });
  });
  PG_RETURN_VOID();
}

IST_FUNCTION(ist_rebuild) {
  return run(fcinfo, ShareUpdateExclusiveLock, [](const Command& command) {
    check_is_maintained(command);
    build_now(command);
  });
}

IST_FUNCTION(ist_unmaintain) {
  return run(fcinfo, ShareUpdateExclusiveLock, [](const Command& command) {
    check_is_maintained(command);
    if (definition_of_1_1(command.query) != nullptr) {
      owned_definition(command);
      convert_from_1_1(command.view, Mark::kNone);
    } else {
      if (command.store != InvalidOid && mark_of(command.query) == Mark::kSet) {
        owned_definition(command);
      }
      take_down(command.view);
      replace_query(command.view, with_mark(command.query, Mark::kNone));
    }
    drop_store_of_1_1(command.view);
  });
}

IST_FUNCTION(ist_compact) {
  return run(fcinfo, RowExclusiveLock, [](const Command& command) {
    check_is_maintained(command);
    const LoadedView* view = owned_view(command);
    if (view == nullptr) return;
    // No read will use these parts again, and they may hold an id whose delete they have missed.
    if (const Unstored unstored = unstored_in(command.store);
        unstored.has_missed && !unstored.is_unfinished) {
      with_store(command.store, RowExclusiveLock, [](Store& store) {
        drop_parts(store, [](int64 stamp) { return is_of_a_table(stamp); });
      });
    }
    as_user(view->owner, [&] { compact_store(command.store, *view->definition); });
  });
}

IST_FUNCTION(ist_verify) {
  bool is_right = false;
  run(fcinfo, AccessShareLock, [&](const Command& command) {
    check_is_maintained(command);
    const LoadedView* view = owned_view(command);
    is_right = is_in_order(view) && store_equals_definition(*view);
  });
  return BoolGetDatum(is_right);
}

}  // namespace ist::pg::views
