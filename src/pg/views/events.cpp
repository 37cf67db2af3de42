// The event triggers, which keep a maintained view's objects in step with DDL. No answer depends on
// them: what they miss has no seal, or a broken one, and the view reads the table.
#include <cstring>

#include "pg/server/guard.h"
#include "pg/views/build.h"
#include "pg/views/define/identity.h"
#include "pg/views/define/refusals.h"
#include "pg/views/define/row_types.h"
#include "pg/views/locks.h"
#include "pg/views/release_1_1.h"
#include "pg/views/store/protection.h"
#include "pg/views/store/relation.h"
#include "pg/views/write/capture.h"
#include "pg/views/write/transaction.h"

extern "C" {
#include <access/relation.h>
#include <catalog/namespace.h>
#include <catalog/partition.h>
#include <catalog/pg_authid.h>
#include <catalog/pg_inherits.h>
#include <commands/event_trigger.h>
#include <storage/lmgr.h>
#include <utils/acl.h>
#include <utils/lsyscache.h>
#include <utils/snapmgr.h>
}

namespace ist::pg::views {
namespace {

// The last ALTER TABLE that has started.
struct {
  const AlterTableStmt* command;
  CommandId id;
} last_started;

bool holds_lock_from(Oid relation, LOCKMODE weakest) {
  for (LOCKMODE lock = weakest; lock <= AccessExclusiveLock; ++lock) {
    if (versions::holds_lock(relation, lock)) return true;
  }
  return false;
}

// By now a name may mean another relation than it did to the command, which holds a lock on its
// own.
Oid locked_relation(const RangeVar* name) {
  // The usual search needs USAGE on the schema, which the command may not have needed.
  const Oid schema =
      name->schemaname != nullptr ? get_namespace_oid(name->schemaname, true) : InvalidOid;
  const Oid oid = schema != InvalidOid ? get_relname_relid(name->relname, schema)
                                       : RangeVarGetRelid(name, NoLock, true);
  return holds_lock_from(oid, ShareUpdateExclusiveLock) ? oid : InvalidOid;
}

bool is_fit(Oid oid) {
  Relation table = relation_open(oid, NoLock);
  const bool fit = why_unfit(table) == nullptr;
  relation_close(table, NoLock);
  return fit;
}

// Gives the parent's views whatever they lack of a partition.
void follow_partition(Oid partition) {
  if (partition == InvalidOid || !get_rel_relispartition(partition)) return;
  const Oid parent = get_partition_parent(partition, true);
  LockRelationOid(parent, AccessShareLock);
  for (const auto* model : Items<Seal>(seals_on(parent))) {
    List* all = find_all_inheritors(partition, ShareRowExclusiveLock, nullptr);
    List* tables = NIL;
    for (int i = 0; i < list_length(all); ++i) {
      const Oid table = list_nth_oid(all, i);
      const std::optional<CheckedSeal> seal = seal_on(table, model->generation.store);
      if (is_fit(table) && !(seal.has_value() && seal->is_intact))
        tables = lappend_oid(tables, table);
    }
    follow_like(*model, tables);
  }
}

void on_detached(Oid parent, Oid partition) {
  if (partition == InvalidOid || get_rel_relispartition(partition)) return;
  for (const auto* seal : Items<Seal>(seals_on(parent))) {
    List* tables = find_all_inheritors(partition, AccessExclusiveLock, nullptr);
    for (int i = 0; i < list_length(tables); ++i) {
      remove_triggers(list_nth_oid(tables, i), seal->generation.view);
    }
    purge_at_commit(seal->generation.store);
  }
}

bool was_untouched_before(const AlterTableStmt* command, const Seal& seal) {
  if (last_started.command != command) return false;
  PushCopiedSnapshot(GetLatestSnapshot());
  GetActiveSnapshot()->curcid = last_started.id;
  const bool was_untouched = triggers_are_untouched(seal, GetActiveSnapshot());
  PopActiveSnapshot();
  return was_untouched;
}

// Like an index, the triggers cannot be switched off: they are back on before any row is written.
// An unlogged table may lose its rows in a crash, so they are stored anew once it is logged again.
void mend_seals(const AlterTableStmt* command, Oid table) {
  for (const auto* seal : Items<Seal>(seals_on(table))) {
    const std::optional<CheckedSeal> checked = seal_on(table, seal->generation.store);
    if (checked.has_value() && checked->is_intact) continue;
    std::optional<int64> stamp;
    if (!is_fit(table)) {
      if (seal->stamp == kNoStamp) continue;
      stamp = kNoStamp;
    } else if (seal->stamp != kNoStamp && has_same_expressions(*seal) &&
               was_untouched_before(command, *seal)) {
      stamp = seal->stamp;
    }
    follow_like(*seal, lappend_oid(NIL, table), stamp);
    if (stamp != seal->stamp) purge_at_commit(seal->generation.store);
  }
}

void on_table_altered(const AlterTableStmt& statement) {
  const Oid relation = locked_relation(statement.relation);
  if (relation == InvalidOid) return;
  bool may_have_become_fit = false;
  for (const auto* change : Items<AlterTableCmd>(statement.cmds)) {
    may_have_become_fit |= change->subtype == AT_SetLogged || change->subtype == AT_SetAccessMethod;
    if (change->def == nullptr || !IsA(change->def, PartitionCmd)) continue;
    const Oid partition = locked_relation(castNode(PartitionCmd, change->def)->name);
    return change->subtype == AT_AttachPartition ? follow_partition(partition)
                                                 : on_detached(relation, partition);
  }
  if (!holds_lock_from(relation, ShareRowExclusiveLock)) return;
  List* tables = find_all_inheritors(relation, NoLock, nullptr);
  for (int i = 0; i < list_length(tables); ++i) {
    const Oid table = list_nth_oid(tables, i);
    if (holds_lock_from(table, ShareRowExclusiveLock)) mend_seals(&statement, table);
  }
  if (may_have_become_fit) follow_partition(relation);
}

bool changes_row_type(const AlterTableStmt& statement) {
  for (const auto* change : Items<AlterTableCmd>(statement.cmds)) {
    if (change->subtype == AT_AddColumn || change->subtype == AT_DropColumn ||
        change->subtype == AT_AlterColumnType) {
      return true;
    }
  }
  return false;
}

// The views that use a composite type, which may be a table's, are built anew when it changes.
void on_type_altered(const AlterTableStmt& statement) {
  const Oid type = locked_relation(statement.relation);
  List* views = views_with_stores();
  for (int i = 0; i < list_length(views); ++i) {
    const Oid view = list_nth_oid(views, i);
    const char* search_path = nullptr;
    const Query* query = query_of(view);
    if (mark_of(query) != Mark::kSet) continue;
    attempt([&] {
      const Definition& definition = *take_apart(query);
      if (!list_member_oid(row_types_of(definition).relations, type)) return;
      LockRelationOid(view, ShareUpdateExclusiveLock);
      LockRelationOid(definition.source, AccessShareLock);
      const std::optional<CheckedSeal> seal = seal_on(definition.source, store_of(view));
      if (seal.has_value() && seal->generation.rule_xid == rule_xid_of(view)) {
        search_path = search_path_of(*seal);
      }
    });
    if (search_path != nullptr) build_or_warn(view, Occasion::kChangeOfType, search_path);
  }
}

bool user_owns_tables_of(const Query* query) {
  for (const auto* range : Items<RangeTblEntry>(query->rtable)) {
    if (range->rtekind == RTE_RELATION && !versions::owns_relation(range->relid)) return false;
  }
  return true;
}

void on_view_defined(Oid view) {
  if (get_rel_relkind(view) != RELKIND_VIEW) return;
  if (definition_of_1_1(query_of(view)) != nullptr) {
    attempt([&] { convert_from_1_1(view, Mark::kSet); });
  }
  const Query* query = query_of(view);
  if (mark_of(query) != Mark::kSet) {
    if (store_of(view) != InvalidOid) take_down(view);
  } else if (user_owns_tables_of(query)) {
    build_or_warn(view, Occasion::kCommand, search_path_for_build());
  } else {
    take_down(view);
    replace_query(view, with_mark(query, Mark::kVoid));
    ereport(WARNING, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
            errmsg("maintained view \"%s\" will read its table: only the table's owner may mark it",
                   get_rel_name(view)),
            errhint("A role that owns both can run ist_maintain."));
  }
}

void on_views_defined() {
  List* views = query_oids(
      "SELECT DISTINCT coalesce(ev_class, objid) FROM pg_event_trigger_ddl_commands()"
      "  LEFT JOIN pg_rewrite r ON object_type = 'rule' AND r.oid = objid"
      " WHERE object_type = 'view' OR ev_type = '1'");
  for (int i = 0; i < list_length(views); ++i) on_view_defined(list_nth_oid(views, i));
}

// ON ALL TABLES IN SCHEMA pg_catalog takes in the stores. A dump would have their privileges but
// not them, and so neither a restore nor pg_upgrade would succeed.
void reset_privileges_of_stores() {
  List* stores = query_oids(
      "SELECT oid FROM pg_class c"
      " WHERE relname ~ '^ist_store_[0-9]+$' AND relnamespace = 'pg_catalog'::regnamespace"
      "   AND (relacl IS NOT NULL"
      "        OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attacl IS NOT "
      "NULL))");
  for (int i = 0; i < list_length(stores); ++i) reset_privileges(list_nth_oid(stores, i));
}

void on_privileges_changed(const GrantStmt& statement) {
  // Only the stores' owner can have changed theirs.
  if (statement.objtype == OBJECT_TABLE && has_privs_of_role(GetUserId(), BOOTSTRAP_SUPERUSERID)) {
    reset_privileges_of_stores();
  }
  const bool is_about_functions =
      statement.objtype == OBJECT_FUNCTION || statement.objtype == OBJECT_ROUTINE;
  if (is_about_functions && !statement.is_grant && views_with_stores() != NIL)
    let_writers_capture();
}

// `schema` is set for the parts of CREATE SCHEMA.
void after_command(Node* command, char* schema = nullptr) {
  if (IsA(command, CreateStmt) && castNode(CreateStmt, command)->partbound != nullptr) {
    RangeVar* name = castNode(CreateStmt, command)->relation;
    follow_partition(
        locked_relation(schema != nullptr ? makeRangeVar(schema, name->relname, -1) : name));
  } else if (IsA(command, CreateSchemaStmt)) {
    const auto* statement = castNode(CreateSchemaStmt, command);
    for (Node* part : Items(statement->schemaElts)) {
      if (IsA(part, CreateStmt)) after_command(part, statement->schemaname);
    }
    if (statement->schemaElts != NIL) on_views_defined();
  } else if (IsA(command, AlterTableStmt)) {
    const auto& statement = *castNode(AlterTableStmt, command);
    if (statement.objtype != OBJECT_TYPE) on_table_altered(statement);
    if (changes_row_type(statement)) on_type_altered(statement);
  } else if (IsA(command, ViewStmt) || IsA(command, RuleStmt)) {
    on_views_defined();
  } else if (IsA(command, RefreshMatViewStmt)) {
    after_refresh(locked_relation(castNode(RefreshMatViewStmt, command)->relation));
  } else if (IsA(command, GrantStmt)) {
    on_privileges_changed(*castNode(GrantStmt, command));
  }
}

// The command would lock the view and then the tables, and could deadlock with a writer.
void lock_if_maintained(const RangeVar* name, LOCKMODE table_lock) {
  const Oid view = RangeVarGetRelid(name, NoLock, true);
  if (store_of(view) == InvalidOid || !versions::owns_relation(view)) return;
  lock_view_and_tables(view, followed_tables(view), table_lock);
}

void before_command(Node* command) {
  if (has_privs_of_role(GetUserId(), BOOTSTRAP_SUPERUSERID)) check_leaves_stores_alone(command);
  if (IsA(command, AlterTableStmt)) {
    last_started = {castNode(AlterTableStmt, command), GetCurrentCommandId(false)};
  } else if (IsA(command, DropStmt)) {
    for (List* name : Items<List>(castNode(DropStmt, command)->objects)) {
      lock_if_maintained(makeRangeVarFromNameList(name), AccessExclusiveLock);
    }
  } else if (IsA(command, ViewStmt) && castNode(ViewStmt, command)->replace) {
    const auto& statement = *castNode(ViewStmt, command);
    const bool may_keep_mark = castNode(SelectStmt, statement.query)->havingClause != nullptr;
    lock_if_maintained(statement.view, may_keep_mark ? ShareRowExclusiveLock : AccessExclusiveLock);
  }
}

// The name of a trigger has the OID of its view.
void after_dropping_tables() {
  List* views = query_oids(
      "SELECT DISTINCT view::oid FROM pg_event_trigger_dropped_objects(),"
      "  CAST(substring(address_names[3] FROM '^ist_view_([0-9]{1,10})_') AS bigint) view"
      " WHERE object_type = 'trigger' AND view <= 4294967295");
  for (int i = 0; i < list_length(views); ++i) {
    const Oid store = store_of(list_nth_oid(views, i));
    if (store != InvalidOid) purge_at_commit(store);
  }
}

}  // namespace

IST_FUNCTION(ist_view_event) {
  if (!CALLED_AS_EVENT_TRIGGER(fcinfo)) {
    throw SqlError(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED,
                   "ist_view_event must be called as an event trigger");
  }
  const auto& data = *reinterpret_cast<EventTriggerData*>(fcinfo->context);
  call([&] {
    // The catalog of version 1.1 has event triggers too.
    if (IsBinaryUpgrade || own_function("ist_maintained") == InvalidOid) return;
    if (std::strcmp(data.event, "ddl_command_start") == 0) return before_command(data.parsetree);
    if (std::strcmp(data.event, "sql_drop") == 0) return after_dropping_tables();
    after_command(data.parsetree);
  });
  PG_RETURN_VOID();
}

}  // namespace ist::pg::views
