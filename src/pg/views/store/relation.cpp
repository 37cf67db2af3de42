#include "pg/views/store/relation.h"

#include <unistd.h>

#include <string_view>

#include "pg/views/define/mark.h"
#include "pg/views/store/protection.h"

extern "C" {
#include <access/htup_details.h>
#include <access/relation.h>
#include <access/sysattr.h>
#include <access/table.h>
#include <access/toast_compression.h>
#include <access/xact.h>
#include <catalog/dependency.h>
#include <catalog/heap.h>
#include <catalog/indexing.h>
#include <catalog/objectaddress.h>
#include <catalog/pg_am.h>
#include <catalog/pg_authid.h>
#include <catalog/pg_depend.h>
#include <catalog/pg_namespace.h>
#include <catalog/pg_trigger.h>
#include <catalog/pg_type.h>
#include <catalog/toasting.h>
#include <commands/defrem.h>
#include <commands/extension.h>
#include <commands/trigger.h>
#include <common/pg_prng.h>
#include <common/relpath.h>
#include <postmaster/bgwriter.h>
#include <storage/lmgr.h>
#include <utils/array.h>
#include <utils/builtins.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace ist::pg::views {
namespace {

constexpr char kNamePrefix[] = "ist_store_";
constexpr Oid kOidCount = FirstNormalObjectId - FirstUnpinnedObjectId;

// A new relation's file is named after its OID, and a dropped one's stays until a checkpoint.
bool is_free(Oid oid, const char* folder) {
  char path[MAXPGPATH];
  snprintf(path, sizeof path, "%s/%u", folder, oid);
  return access(path, F_OK) != 0 && !SearchSysCacheExists1(RELOID, ObjectIdGetDatum(oid));
}

Oid try_reserve_oid() {
  const char* folder = GetDatabasePath(MyDatabaseId, MyDatabaseTableSpace);
  const auto start = static_cast<Oid>(pg_prng_uint64_range(&pg_global_prng_state, 0, kOidCount));
  for (Oid i = 0; i < kOidCount; ++i) {
    const Oid oid = FirstUnpinnedObjectId + (start + i) % kOidCount;
    if (!is_free(oid, folder) || !ConditionalLockRelationOid(oid, AccessExclusiveLock)) continue;
    if (is_free(oid, folder)) return oid;
    UnlockRelationOid(oid, AccessExclusiveLock);
  }
  return InvalidOid;
}

Oid reserve_oid() {
  if (const Oid oid = try_reserve_oid(); oid != InvalidOid) return oid;
  RequestCheckpoint(CHECKPOINT_IMMEDIATE | CHECKPOINT_FORCE | CHECKPOINT_WAIT);
  if (const Oid oid = try_reserve_oid(); oid != InvalidOid) return oid;
  ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
          errmsg("this database has too many maintained views"),
          errhint("It can have about 4,000, counting those that this transaction has rebuilt."));
}

// A key of a domain is stored as its base type, which has no constraint to check.
TupleDesc columns_for(const Definition& definition) {
  TupleDesc columns = CreateTemplateTupleDesc(list_length(definition.keys) + kStoreColumns);
  AttrNumber number = 0;
  const auto add = [&](const char* name, Oid type) {
    TupleDescInitEntry(columns, ++number, name, type, -1, 0);
    return TupleDescAttr(columns, number - 1);
  };
  for (Node* key : Items(definition.keys)) {
    auto* column = add(psprintf("key_%d", number + 1), getBaseType(exprType(key)));
    column->attcollation = exprCollation(key);
    // fits_index() must know how the index compresses a key.
    if (column->attstorage != TYPSTORAGE_PLAIN) column->attcompression = TOAST_PGLZ_COMPRESSION;
  }
  add("stamp", INT8OID);
  add("born", INT8OID);
  add("head", BYTEAOID)->attstorage = TYPSTORAGE_MAIN;
  add("body", BYTEAOID)->attstorage = TYPSTORAGE_EXTERNAL;
  return columns;
}

void set_in_catalog(Oid catalog_oid, HeapTuple row, int column, NullableDatum datum) {
  Relation catalog = table_open(catalog_oid, RowExclusiveLock);
  CatalogTupleUpdate(catalog, &row->t_self,
                     heap_modify_tuple_by_cols(row, RelationGetDescr(catalog), 1, &column,
                                               &datum.value, &datum.isnull));
  table_close(catalog, RowExclusiveLock);
}

// ANALYZE runs as the store's owner, and would call a function that a user has given to a range
// type.
void turn_off_statistics(Oid store, int column_count) {
  for (int number = 1; number <= column_count; ++number) {
    set_in_catalog(AttributeRelationId, SearchSysCacheCopyAttNum(store, number),
                   Anum_pg_attribute_attstattarget, {Int32GetDatum(0), false});
  }
  CommandCounterIncrement();
}

// From a superuser's script that empties every table. Such a script may set
// session_replication_role, to get past foreign keys.
void guard_against_statements(Oid store) {
  auto* statement = makeNode(CreateTrigStmt);
  statement->trigname = pstrdup("ist_store_guard");
  statement->timing = TRIGGER_TYPE_BEFORE;
  statement->events =
      TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE | TRIGGER_TYPE_TRUNCATE;
  CreateTriggerFiringOn(statement, nullptr, store, InvalidOid, InvalidOid, InvalidOid,
                        own_function("ist_view_trigger"), InvalidOid, nullptr, true, false,
                        TRIGGER_FIRES_ALWAYS);
}

// Then only dropping the whole drops the part.
void make_part_of(Oid whole, Oid part) {
  const ObjectAddress dependent = {RelationRelationId, part, 0};
  const ObjectAddress referenced = {RelationRelationId, whole, 0};
  recordDependencyOn(&dependent, &referenced, DEPENDENCY_INTERNAL);
}

void create_index(Oid oid) {
  Relation store = table_open(oid, NoLock);
  auto* index = makeNode(IndexInfo);
  index->ii_NumIndexAttrs = index->ii_NumIndexKeyAttrs = key_count_of(store) + kHead;
  index->ii_ReadyForInserts = true;
  index->ii_Am = BTREE_AM_OID;
  index->ii_Context = CurrentMemoryContext;
  List* names = NIL;
  Oid collations[INDEX_MAX_KEYS];
  Oid classes[INDEX_MAX_KEYS];
  for (int i = 0; i < index->ii_NumIndexAttrs; ++i) {
    const auto* column = TupleDescAttr(RelationGetDescr(store), i);
    index->ii_IndexAttrNumbers[i] = column->attnum;
    names = lappend(names, pstrdup(NameStr(column->attname)));
    collations[i] = column->attcollation;
    classes[i] = GetDefaultOpClass(column->atttypid, BTREE_AM_OID);
  }
  const char* name = psprintf("%s_index", RelationGetRelationName(store));
  versions::create_index(store, name, index, names, collations, classes);
  CommandCounterIncrement();
  make_part_of(oid, get_relname_relid(name, PG_CATALOG_NAMESPACE));
  table_close(store, NoLock);
}

}  // namespace

Oid create_store(Oid view, const Definition& definition) {
  const Oid store = reserve_oid();
  TupleDesc columns = columns_for(definition);
  // Logs grow in the room that a page keeps free.
  Datum options[] = {CStringGetTextDatum(psprintf("toast_tuple_target=%d", BLCKSZ / 2)),
                     CStringGetTextDatum("fillfactor=80")};
  // As a member of the extension whose script is running, it would be pg_upgrade's to carry over.
  const bool was_creating_extension = creating_extension;
  creating_extension = false;
  PG_TRY();
  {
    heap_create_with_catalog(
        psprintf("%s%u", kNamePrefix, view), PG_CATALOG_NAMESPACE, InvalidOid, store, InvalidOid,
        InvalidOid, BOOTSTRAP_SUPERUSERID, get_table_am_oid(kStoreAccessMethod, false), columns,
        NIL, RELKIND_RELATION, RELPERSISTENCE_PERMANENT, false, false, ONCOMMIT_NOOP,
        PointerGetDatum(construct_array(options, 2, TEXTOID, -1, false, TYPALIGN_INT)),
        /*use_user_acl=*/false, /*allow_system_table_mods=*/true, /*is_internal=*/true,
        /*relrewrite=*/store, nullptr);
  }
  PG_FINALLY();
  { creating_extension = was_creating_extension; }
  PG_END_TRY();
  CommandCounterIncrement();
  turn_off_statistics(store, columns->natts);
  NewHeapCreateToastTable(store, 0, AccessExclusiveLock, /*OIDOldToast=*/store);
  create_index(store);
  guard_against_statements(store);
  make_part_of(view, store);
  CommandCounterIncrement();
  return store;
}

Oid store_of(Oid view) {
  char name[NAMEDATALEN];
  snprintf(name, sizeof name, "%s%u", kNamePrefix, view);
  return get_relname_relid(name, PG_CATALOG_NAMESPACE);
}

void drop_store(Oid view) {
  const ObjectAddress store = {RelationRelationId, store_of(view), 0};
  if (store.objectId == InvalidOid) return;
  deleteDependencyRecordsForClass(RelationRelationId, store.objectId, RelationRelationId,
                                  DEPENDENCY_INTERNAL);
  CommandCounterIncrement();
  performDeletion(&store, DROP_RESTRICT, PERFORM_DELETION_INTERNAL);
  CommandCounterIncrement();
}

void reset_privileges(Oid store) {
  // VACUUM changes the same row of pg_class in place.
  Relation relation = try_open_store(store, ShareUpdateExclusiveLock);
  if (relation == nullptr) return;
  set_in_catalog(RelationRelationId, SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(store)),
                 Anum_pg_class_relacl, {0, true});
  for (int number = FirstLowInvalidHeapAttributeNumber + 1;
       number <= RelationGetNumberOfAttributes(relation); ++number) {
    if (number == InvalidAttrNumber) continue;
    set_in_catalog(AttributeRelationId, SearchSysCacheCopyAttNum(store, number),
                   Anum_pg_attribute_attacl, {0, true});
  }
  deleteSharedDependencyRecordsFor(RelationRelationId, store, 0);
  relation_close(relation, NoLock);
  CommandCounterIncrement();
}

Relation try_open_store(Oid store, LOCKMODE lock) {
  Relation relation = try_relation_open(store, lock);
  if (relation == nullptr ||
      std::string_view(RelationGetRelationName(relation)).starts_with(kNamePrefix)) {
    return relation;
  }
  relation_close(relation, lock);
  return nullptr;
}

int key_count_of(Relation store) { return RelationGetDescr(store)->natts - kStoreColumns; }

Relation open_store_index(Relation store, LOCKMODE lock) {
  List* indexes = RelationGetIndexList(store);
  for (int i = 0; i < list_length(indexes); ++i) {
    Relation index = index_open(list_nth_oid(indexes, i), lock);
    const FormData_pg_index& form = *index->rd_index;
    bool fits = index->rd_rel->relam == BTREE_AM_OID && form.indisvalid &&
                form.indnatts == key_count_of(store) + kHead &&
                heap_attisnull(index->rd_indextuple, Anum_pg_index_indpred, nullptr);
    for (int column = 0; fits && column < form.indnatts; ++column) {
      fits = form.indkey.values[column] == column + 1;
    }
    if (fits) return index;
    index_close(index, lock);
  }
  ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
          errmsg("\"%s\" has lost its index", RelationGetRelationName(store)),
          errhint("Run ist_rebuild on the view whose OID is in that name."));
}

List* dependents(Oid own_catalog, Oid object, Oid catalog, char dependency_type) {
  Relation dependencies = table_open(DependRelationId, AccessShareLock);
  ScanKeyData keys[2];
  ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
              ObjectIdGetDatum(own_catalog));
  ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
              ObjectIdGetDatum(object));
  SysScanDesc scan =
      systable_beginscan(dependencies, DependReferenceIndexId, true, nullptr, 2, keys);
  List* found = NIL;
  while (HeapTuple row = systable_getnext(scan)) {
    const auto& form = *reinterpret_cast<Form_pg_depend>(GETSTRUCT(row));
    if (form.classid == catalog && form.deptype == dependency_type) {
      found = lappend_oid(found, form.objid);
    }
  }
  systable_endscan(scan);
  table_close(dependencies, AccessShareLock);
  return found;
}

Oid oid_in_catalog(Oid catalog_oid, Oid object, AttrNumber column) {
  Relation catalog = table_open(catalog_oid, AccessShareLock);
  HeapTuple row = get_catalog_object_by_oid(catalog, get_object_attnum_oid(catalog_oid), object);
  bool is_null = false;
  const Datum value =
      row == nullptr ? 0 : heap_getattr(row, column, RelationGetDescr(catalog), &is_null);
  table_close(catalog, AccessShareLock);
  return DatumGetObjectId(value);
}

}  // namespace ist::pg::views
