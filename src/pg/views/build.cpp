#include "pg/views/build.h"

#include "pg/server/guard.h"
#include "pg/views/define/identity.h"
#include "pg/views/define/mark.h"
#include "pg/views/define/refusals.h"
#include "pg/views/define/row_types.h"
#include "pg/views/locks.h"
#include "pg/views/read/trust.h"
#include "pg/views/write/batch.h"
#include "pg/views/write/capture.h"
#include "pg/views/write/evaluator.h"
#include "pg/views/write/fold.h"
#include "pg/views/write/transaction.h"

extern "C" {
#include <access/relation.h>
#include <catalog/objectaddress.h>
#include <catalog/pg_authid.h>
#include <catalog/pg_type.h>
#include <commands/tablecmds.h>
#include <executor/spi.h>
#include <utils/builtins.h>
#include <utils/fmgrprotos.h>
#include <utils/lsyscache.h>
#include <utils/snapmgr.h>
}

namespace ist::pg::views {
namespace {

// The owner's functions will see every row.
void check_owner_may_read(Oid view, const Definition& definition) {
  const Oid owner = owner_of(view);
  const Oid table = definition.source;
  if (pg_class_aclcheck(table, owner, ACL_SELECT) == ACLCHECK_OK) return;
  bool may = pg_attribute_aclcheck_all(table, owner, ACL_SELECT, ACLMASK_ANY) == ACLCHECK_OK;
  for (Var* column : Items<Var>(definition.source_columns())) {
    may = may && pg_attribute_aclcheck(table, column->varattno, owner, ACL_SELECT) == ACLCHECK_OK;
  }
  if (!may) aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_TABLE, get_rel_name(table));
}

// A statement that is writing to them, further up the stack, would go on with the old triggers.
void check_not_in_use(const List* tables) {
  for (int i = 0; i < list_length(tables); ++i) {
    Relation table = relation_open(list_nth_oid(tables, i), NoLock);
    CheckTableNotInUse(table, "change the maintained views of");
    relation_close(table, NoLock);
  }
}

bool any_has_rows(const List* tables) {
  for (int i = 0; i < list_length(tables); ++i) {
    if (may_have_rows(list_nth_oid(tables, i))) return true;
  }
  return false;
}

void check_expressions(Oid view, const char* search_path) {
  as_owner_of(view, search_path, [&] {
    Definition& definition = *take_apart(query_of(view));
    simplify(definition);
    check_simplified(definition);
    // This checks the owner's privileges on the functions.
    end_evaluator(*make_evaluator(definition));
  });
}

// In a subtransaction, so that the rule's xmin changes with any later replacement.
void set_mark(Oid view) {
  Query* query = query_of(view);
  if (mark_of(query) != Mark::kSet) query = with_mark(query, Mark::kSet);
  in_subtransaction([&] { as_user(owner_of(view), [&] { replace_query(view, query); }); });
}

}  // namespace

void check_view(Oid view, const Definition& definition, List* tables, Occasion occasion,
                const char* search_path) {
  check_maintainable(view, definition, tables);
  if (occasion != Occasion::kCommand) check_owner_may_read(view, definition);
  // In a restore, a superuser owns the view for now. Its first writer makes the full check.
  Node* outputs = as_node(list_of({definition.query->targetList, definition.having}));
  const bool has_user_code = dependence_of(definition.row_expressions()).runs_user_code ||
                             dependence_of(outputs).runs_user_code;
  if (occasion == Occasion::kCommand && has_user_code && !any_has_rows(tables)) {
    check_may_be_immutable(definition);
  } else {
    check_expressions(view, search_path);
  }
}

void build(Oid view, Occasion occasion, const char* search_path) {
  const Definition& unmarked = *take_apart(query_of(view));
  lock_view_and_tables(view, tables_of(unmarked, NoLock), ShareRowExclusiveLock);
  List* tables = tables_of(unmarked, ShareRowExclusiveLock);
  check_not_in_use(tables);
  check_view(view, unmarked, tables, occasion, search_path);

  let_writers_capture();
  take_down(view, tables);
  set_mark(view);
  const Definition& definition = *take_apart(query_of(view));
  const Generation generation = {view, rule_xid_of(view), create_store(view, definition),
                                 row_types_of(definition).hash};
  if (occasion == Occasion::kConcurrentCall) {
    return follow_changes_only(tables, generation, definition, search_path);
  }
  follow_tables(tables, generation, definition, search_path);
  if (any_has_rows(tables)) {
    as_user(owner_of(view), [&] { compact_store(generation.store, definition); });
  }
}

void build_or_warn(Oid view, Occasion occasion, const char* search_path) {
  PushActiveSnapshot(GetTransactionSnapshot());
  const char* failure = attempt([&] { build(view, occasion, search_path); });
  PopActiveSnapshot();
  if (failure == nullptr) return;
  take_down(view);
  ereport(WARNING, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
          errmsg("maintained view \"%s\" will read its table: %s", get_rel_name(view), failure),
          errhint("Once the cause is gone, run ist_maintain."));
}

void take_down(Oid view, const List* tables_to_keep) {
  List* tables = list_difference_oid(followed_tables(view), tables_to_keep);
  lock_view_and_tables(view, tables, AccessExclusiveLock);
  check_not_in_use(tables);
  for (int i = 0; i < list_length(tables); ++i) remove_triggers(list_nth_oid(tables, i), view);
  if (const Oid store = store_of(view); store != InvalidOid) store_open_batch(store);
  drop_store(view);
}

void let_writers_capture() {
  const Oid function = own_function("ist_view_capture", {INTERNALOID, ANYOID});
  if (DatumGetBool(DirectFunctionCall3(has_function_privilege_id_id,
                                       ObjectIdGetDatum(ACL_ID_PUBLIC), ObjectIdGetDatum(function),
                                       CStringGetTextDatum("execute")))) {
    return;
  }
  auto* name = makeNode(ObjectWithArgs);
  name->objname = list_of({makeString(get_namespace_name(get_func_namespace(function))),
                           makeString(get_func_name(function))});
  name->objargs = list_of({makeTypeNameFromOid(INTERNALOID, -1), makeTypeNameFromOid(ANYOID, -1)});
  auto* everyone = makeNode(RoleSpec);
  everyone->roletype = ROLESPEC_PUBLIC;
  auto* grant = makeNode(GrantStmt);
  grant->is_grant = true;
  grant->targtype = ACL_TARGET_OBJECT;
  grant->objtype = OBJECT_FUNCTION;
  grant->objects = list_of({name});
  grant->grantees = list_of({everyone});
  as_user(BOOTSTRAP_SUPERUSERID, [&] { ExecuteGrantStmt(grant); });
  CommandCounterIncrement();
}

void compact_store(Oid store, const Definition& definition) {
  with_store(store, RowExclusiveLock, [&](Store& opened) {
    purge(opened);
    see_own_parts();
    guard([&] { compact(opened, definition); });
  });
  note_write(store);
  CommandCounterIncrement();
}

List* views_with_stores() {
  return query_oids(
      "SELECT substring(relname FROM '^ist_store_([0-9]+)$')::oid FROM pg_class"
      " WHERE relname ~ '^ist_store_' AND relnamespace = 'pg_catalog'::regnamespace");
}

List* query_oids(const char* query) {
  MemoryContext context = CurrentMemoryContext;
  List* oids = NIL;
  PushActiveSnapshot(GetTransactionSnapshot());
  with_view_settings("pg_catalog, pg_temp", [&] {
    SPI_connect();
    if (SPI_execute(query, true, 0) != SPI_OK_SELECT) elog(ERROR, "could not run: %s", query);
    MemoryContextSwitchTo(context);
    for (uint64 row = 0; row < SPI_processed; ++row) {
      bool is_null = false;
      const Datum value =
          SPI_getbinval(SPI_tuptable->vals[row], SPI_tuptable->tupdesc, 1, &is_null);
      if (!is_null) oids = lappend_oid(oids, DatumGetObjectId(value));
    }
    SPI_finish();
  });
  PopActiveSnapshot();
  return oids;
}

}  // namespace ist::pg::views
