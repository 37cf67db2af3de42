#include "pg/views/store/seal.h"

#include <bit>
#include <charconv>
#include <cstring>
#include <span>
#include <string_view>

#include "pg/views/define/mark.h"
#include "pg/views/store/relation.h"

extern "C" {
#include <access/htup_details.h>
#include <access/relation.h>
#include <access/table.h>
#include <access/xact.h>
#include <catalog/dependency.h>
#include <catalog/indexing.h>
#include <catalog/partition.h>
#include <catalog/pg_attrdef.h>
#include <catalog/pg_trigger.h>
#include <catalog/pg_type.h>
#include <commands/trigger.h>
#include <common/hashfn.h>
#include <rewrite/prs2lock.h>
#include <storage/lmgr.h>
#include <utils/builtins.h>
#include <utils/fmgroids.h>
#include <utils/inval.h>
#include <utils/lsyscache.h>
}

namespace ist::pg::views {
namespace {

// A trigger's arguments are this label, the seal, and the search path.
constexpr char kLabel[] = "ist seal 2";
constexpr std::string_view kLabelOfAnyVersion = "ist seal ";
constexpr int kArguments = 3;

constexpr int16 kInsertTrigger = TRIGGER_TYPE_ROW | TRIGGER_TYPE_INSERT;
constexpr int16 kTriggerTypes[] = {
    TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE | TRIGGER_TYPE_TRUNCATE,
    TRIGGER_TYPE_BEFORE | TRIGGER_TYPE_TRUNCATE, kInsertTrigger,
    TRIGGER_TYPE_ROW | TRIGGER_TYPE_UPDATE, TRIGGER_TYPE_ROW | TRIGGER_TYPE_DELETE};

// A stamp is the table's OID, and below it so many bits of a transaction's id.
constexpr int kXidBits = 31;

// A partitioned table has no rows, and so gets only the first.
std::span<const int16> trigger_types(Oid table) {
  return {kTriggerTypes, get_rel_relkind(table) == RELKIND_RELATION ? std::size(kTriggerTypes) : 1};
}

// Copies of the table's triggers, which no invalidation can free.
std::span<const Trigger> triggers_of(Oid table) {
  Relation relation = relation_open(table, NoLock);
  const TriggerDesc* triggers = CopyTriggerDesc(relation->trigdesc);
  relation_close(relation, NoLock);
  if (triggers == nullptr) return {};
  return {triggers->triggers, static_cast<std::size_t>(triggers->numtriggers)};
}

bool follows(const Trigger& trigger, Oid view) {
  return trigger.tgisinternal && trigger.tgnargs >= 2 &&
         std::string_view(trigger.tgargs[0]).starts_with(kLabelOfAnyVersion) &&
         atooid(trigger.tgargs[1]) == view;
}

const Trigger* find_trigger(std::span<const Trigger> triggers, Oid view, int16 type) {
  for (const Trigger& trigger : triggers) {
    if (trigger.tgtype == type && follows(trigger, view)) return &trigger;
  }
  return nullptr;
}

// As pg_trigger has them: each ends in a zero byte.
Datum arguments_for(const Seal& seal, const char* search_path) {
  const Generation& of = seal.generation;
  StringInfo bytes = makeStringInfo();
  appendStringInfo(bytes, "%s%c%u %u %u %u %u " INT64_FORMAT " " UINT64_FORMAT " %u%c%s%c", kLabel,
                   0, of.view, of.rule_xid, of.store, of.row_types, seal.table, seal.stamp,
                   U64FromFullTransactionId(seal.xid), seal.expressions, 0, search_path, 0);
  return PointerGetDatum(cstring_to_text_with_len(bytes->data, bytes->len));
}

// Each statement comes here, and strtoull() is slow.
Seal parse_seal(const char* text) {
  const char* end = text + std::strlen(text);
  const auto wide = [&] {
    uint64 number = 0;
    text = std::min(std::from_chars(text, end, number).ptr + 1, end);
    return number;
  };
  const auto next = [&] { return static_cast<uint32>(wide()); };
  // Braces evaluate from left to right.
  return {{next(), next(), next(), next()}, next(), static_cast<int64>(wide()), {wide()}, next()};
}

void for_each_trigger_row(Oid table, Snapshot snapshot,
                          FunctionRef<void(Relation, HeapTuple)> visit) {
  Relation catalog = table_open(TriggerRelationId, AccessShareLock);
  ScanKeyData key;
  ScanKeyInit(&key, Anum_pg_trigger_tgrelid, BTEqualStrategyNumber, F_OIDEQ,
              ObjectIdGetDatum(table));
  SysScanDesc scan = systable_beginscan(catalog, TriggerRelidNameIndexId, true, snapshot, 1, &key);
  while (HeapTuple row = systable_getnext(scan)) visit(catalog, row);
  systable_endscan(scan);
  table_close(catalog, AccessShareLock);
}

const FormData_pg_trigger& form_of(HeapTuple row) {
  return *reinterpret_cast<Form_pg_trigger>(GETSTRUCT(row));
}

std::optional<Seal> seal_in_row(Relation catalog, HeapTuple row) {
  if (!form_of(row).tgisinternal || form_of(row).tgnargs != kArguments) return std::nullopt;
  bool is_null = false;
  char* arguments = VARDATA_ANY(DatumGetByteaPP(
      heap_getattr(row, Anum_pg_trigger_tgargs, RelationGetDescr(catalog), &is_null)));
  if (std::strcmp(arguments, kLabel) != 0) return std::nullopt;
  return parse_seal(arguments + sizeof kLabel);
}

// Each new expression gets a new row in pg_attrdef.
uint32 hash_of_expressions(Oid table, Node* row_condition) {
  uint32 hash = 0;
  any_node(row_condition, [&](Node* node) {
    if (IsA(node, Var) && get_attgenerated(table, castNode(Var, node)->varattno) != '\0') {
      hash = hash_combine(hash, GetAttrDefaultOid(table, castNode(Var, node)->varattno));
    }
    return false;
  });
  return hash;
}

Node* row_condition(const Seal& seal, const Definition& definition, int16 type) {
  const RowCall call = {seal.table, static_cast<uint16>(seal.generation.store),
                        !TRIGGER_FOR_INSERT(type), !TRIGGER_FOR_DELETE(type)};
  Const* constant = makeConst(INT8OID, -1, InvalidOid, sizeof(int64),
                              Int64GetDatum(std::bit_cast<int64>(call)), false, FLOAT8PASSBYVAL);
  // SQL cannot make a value of type internal, so nobody can call the function with invented rows.
  List* arguments = list_of(
      {makeRelabelType(as_expr(constant), INTERNALOID, -1, InvalidOid, COERCE_EXPLICIT_CAST)});
  for (const int row : {PRS2_OLD_VARNO, PRS2_NEW_VARNO}) {
    if (!(row == PRS2_OLD_VARNO ? call.has_old_row : call.has_new_row)) continue;
    for (Var* column : Items<Var>(definition.source_columns())) {
      arguments =
          lappend(arguments, makeVar(row, definition.column_in(seal.table, *column),
                                     column->vartype, column->vartypmod, column->varcollid, 0));
    }
  }
  // A variadic function needs at least one.
  if (list_length(arguments) == 1) arguments = lappend(arguments, makeBoolConst(false, true));
  return as_node(makeFuncExpr(own_function("ist_view_capture", {INTERNALOID, ANYOID}), BOOLOID,
                              arguments, InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL));
}

Oid create_trigger(const Seal& seal, int16 type) {
  auto* statement = makeNode(CreateTrigStmt);
  statement->trigname = psprintf("ist_view_%u", seal.generation.view);
  statement->row = TRIGGER_FOR_ROW(type);
  statement->timing = type & TRIGGER_TYPE_TIMING_MASK;
  statement->events = type & TRIGGER_TYPE_EVENT_MASK;
  const ObjectAddress trigger =
      CreateTrigger(statement, nullptr, seal.table, InvalidOid, InvalidOid, InvalidOid,
                    own_function("ist_view_trigger"), InvalidOid, nullptr, true, false);
  CommandCounterIncrement();
  return trigger.objectId;
}

// The trigger goes when the table, the view or a column that it reads goes. The view's own rule
// protects the columns only until someone replaces it.
void renew_dependencies(const FormData_pg_trigger& form, const Seal& seal,
                        const Definition& definition) {
  deleteDependencyRecordsForClass(TriggerRelationId, form.oid, RelationRelationId, DEPENDENCY_AUTO);
  const auto depend_on = [&](Oid relation, AttrNumber column) {
    const ObjectAddress trigger = {TriggerRelationId, form.oid, 0};
    const ObjectAddress referenced = {RelationRelationId, relation, column};
    recordDependencyOn(&trigger, &referenced, DEPENDENCY_AUTO);
  };
  depend_on(seal.table, 0);
  depend_on(seal.generation.view, 0);
  if (!TRIGGER_FOR_ROW(form.tgtype)) return;
  for (Var* column : Items<Var>(definition.source_columns())) {
    depend_on(seal.table, definition.column_in(seal.table, *column));
  }
}

// No command can do this to an internal trigger, and dropping it would lock the table's readers
// out.
void write_seal(Relation catalog, HeapTuple row, const Seal& seal, const Definition& definition,
                const char* search_path) {
  int columns[] = {Anum_pg_trigger_tgenabled, Anum_pg_trigger_tgnargs, Anum_pg_trigger_tgargs,
                   Anum_pg_trigger_tgqual};
  Datum values[] = {CharGetDatum(TRIGGER_FIRES_ALWAYS), Int16GetDatum(kArguments),
                    arguments_for(seal, search_path), 0};
  const int16 type = form_of(row).tgtype;
  bool nulls[] = {false, false, false, !TRIGGER_FOR_ROW(type)};
  if (TRIGGER_FOR_ROW(type)) {
    values[3] = CStringGetTextDatum(nodeToString(row_condition(seal, definition, type)));
  }
  CatalogTupleUpdate(catalog, &row->t_self,
                     heap_modify_tuple_by_cols(row, RelationGetDescr(catalog), std::size(columns),
                                               columns, values, nulls));
  renew_dependencies(form_of(row), seal, definition);
}

}  // namespace

bool has_seal(const Trigger& trigger) {
  return trigger.tgisinternal && trigger.tgnargs == kArguments &&
         std::strcmp(trigger.tgargs[0], kLabel) == 0;
}

std::optional<Seal> seal_of(const Trigger& trigger) {
  return has_seal(trigger) ? std::optional(parse_seal(trigger.tgargs[1])) : std::nullopt;
}

List* seals_on(Oid table) {
  List* seals = NIL;
  for (const Trigger& trigger : triggers_of(table)) {
    const std::optional<Seal> seal = seal_of(trigger);
    if (seal.has_value() && trigger.tgtype == kTriggerTypes[0]) {
      seals = lappend(seals, new (palloc_object(Seal)) Seal(*seal));
    }
  }
  return seals;
}

const char* search_path_of(const Seal& seal) {
  const Trigger* trigger =
      find_trigger(triggers_of(seal.table), seal.generation.view, kTriggerTypes[0]);
  if (trigger == nullptr) elog(ERROR, "relation %u has lost a trigger of its seal", seal.table);
  return trigger->tgargs[2];
}

bool triggers_are_untouched(const Seal& seal, Snapshot snapshot) {
  std::size_t count = 0;
  for_each_trigger_row(seal.table, snapshot, [&](Relation /*catalog*/, HeapTuple row) {
    // The raw xmin outlasts freezing.
    count += form_of(row).tgisinternal &&
             HeapTupleHeaderGetRawXmin(row->t_data) == XidFromFullTransactionId(seal.xid);
  });
  return count == trigger_types(seal.table).size();
}

bool has_same_expressions(const Seal& seal) {
  if (seal.expressions == 0) return true;
  const Trigger* trigger =
      find_trigger(triggers_of(seal.table), seal.generation.view, kInsertTrigger);
  return trigger != nullptr &&
         seal.expressions ==
             hash_of_expressions(seal.table, static_cast<Node*>(stringToNode(trigger->tgqual)));
}

bool stamp_holds(int64 stamp, Oid store) {
  bool holds = false;
  for_each_trigger_row(stamp >> kXidBits, nullptr, [&](Relation catalog, HeapTuple row) {
    const std::optional<Seal> seal = seal_in_row(catalog, row);
    if (seal.has_value() && seal->stamp == stamp && seal->generation.store == store) holds = true;
  });
  return holds;
}

Seal seal_table(Oid table, const Generation& generation, const Definition& definition,
                const char* search_path, std::optional<int64> stamp) {
  const FullTransactionId xid = GetCurrentFullTransactionId();
  const int64 new_stamp =
      int64{table} << kXidBits | XidFromFullTransactionId(xid) % (1U << kXidBits);
  Seal seal = {generation, table, stamp.value_or(new_stamp), xid, 0};
  LockRelationOid(table, ShareRowExclusiveLock);
  if (get_rel_relkind(table) == RELKIND_RELATION) {
    seal.expressions = hash_of_expressions(table, row_condition(seal, definition, kInsertTrigger));
  }
  const std::span<const Trigger> old_triggers = triggers_of(table);
  List* triggers = NIL;
  for (const int16 type : trigger_types(table)) {
    const Trigger* old = find_trigger(old_triggers, generation.view, type);
    triggers = lappend_oid(triggers, old != nullptr ? old->tgoid : create_trigger(seal, type));
  }
  LockRelationOid(TriggerRelationId, RowExclusiveLock);
  for_each_trigger_row(table, nullptr, [&](Relation catalog, HeapTuple row) {
    if (!list_member_oid(triggers, form_of(row).oid)) return;
    write_seal(catalog, row, seal, definition, search_path);
  });
  UnlockRelationOid(TriggerRelationId, RowExclusiveLock);
  CacheInvalidateRelcacheByRelid(table);
  CommandCounterIncrement();
  return seal;
}

List* followed_tables(Oid view) {
  List* triggers = dependents(RelationRelationId, view, TriggerRelationId, DEPENDENCY_AUTO);
  List* tables = NIL;
  for (int i = 0; i < list_length(triggers); ++i) {
    const Oid table =
        oid_in_catalog(TriggerRelationId, list_nth_oid(triggers, i), Anum_pg_trigger_tgrelid);
    if (table != InvalidOid && table != view) tables = list_append_unique_oid(tables, table);
  }
  list_sort(tables, [](const ListCell* a, const ListCell* b) {
    return list_length(get_partition_ancestors(lfirst_oid(a))) -
           list_length(get_partition_ancestors(lfirst_oid(b)));
  });
  return tables;
}

void remove_triggers(Oid table, Oid view) {
  LockRelationOid(table, AccessExclusiveLock);
  ObjectAddresses* doomed = new_object_addresses();
  for (const Trigger& trigger : triggers_of(table)) {
    const ObjectAddress address = {TriggerRelationId, trigger.tgoid, 0};
    if (follows(trigger, view)) add_exact_object_address(&address, doomed);
  }
  performMultipleDeletions(doomed, DROP_RESTRICT, PERFORM_DELETION_INTERNAL);
  CommandCounterIncrement();
}

}  // namespace ist::pg::views
