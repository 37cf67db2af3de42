#include "pg/views/define/identity.h"

#include <cstring>
#include <string_view>

extern "C" {
#include <access/htup_details.h>
#include <access/transam.h>
#include <catalog/namespace.h>
#include <catalog/pg_class.h>
#include <catalog/pg_language.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_type.h>
#include <commands/extension.h>
#include <miscadmin.h>
#include <utils/array.h>
#include <utils/builtins.h>
#include <utils/bytea.h>
#include <utils/float.h>
#include <utils/fmgroids.h>
#include <utils/guc.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
#include <utils/varlena.h>
}

namespace ist::pg::views {
namespace {

void set_for_now(const char* name, const char* value) {
  set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
}

// Each schema of the path but pg_temp, quoted and followed by a comma.
const char* permanent_schemas(const char* path) {
  List* names = NIL;
  SplitIdentifierString(pstrdup(path), ',', &names);
  StringInfo schemas = makeStringInfo();
  for (const char* name : Items<char>(names)) {
    if (name[0] == '\0' || std::string_view(name).starts_with("pg_temp")) continue;
    appendStringInfo(schemas, "%s, ", quote_identifier(name));
  }
  return schemas->data;
}

bool always_prints_alike(Oid type) {
  constexpr Oid kTypes[] = {BOOLOID, INT2OID,    INT4OID, INT8OID, NUMERICOID,
                            TEXTOID, VARCHAROID, UUIDOID, JSONOID, JSONBOID};
  return std::ranges::count(kTypes, getBaseType(type)) != 0;
}

// An extension's function can do little with a record but print its fields, as hstore() does.
bool may_print_by_settings(Node* node) {
  if (IsA(node, CoerceViaIO))
    return !always_prints_alike(exprType(as_node(castNode(CoerceViaIO, node)->arg)));
  const Oid function = function_of(node);
  if (function == InvalidOid) return false;
  if (function == F_QUOTE_IDENT || exprType(node) == CSTRINGOID) return true;
  for (Node* argument : Items(arguments_of(node))) {
    if (function >= FirstNormalObjectId && type_is_rowtype(exprType(argument))) return true;
  }
  return false;
}

bool sets_search_path(HeapTuple function) {
  bool is_null = false;
  const Datum settings = SysCacheGetAttr(PROCOID, function, Anum_pg_proc_proconfig, &is_null);
  if (is_null) return false;
  Datum* values = nullptr;
  int count = 0;
  deconstruct_array(DatumGetArrayTypeP(settings), TEXTOID, -1, false, TYPALIGN_INT, &values,
                    nullptr, &count);
  return std::any_of(values, values + count, [](Datum setting) {
    return std::string_view(TextDatumGetCString(setting)).starts_with("search_path=");
  });
}

void note_function(Oid function, Dependence& dependence) {
  if (function < FirstNormalObjectId) return;
  HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
  if (!HeapTupleIsValid(row)) elog(ERROR, "cache lookup failed for function %u", function);
  const Oid language = reinterpret_cast<Form_pg_proc>(GETSTRUCT(row))->prolang;
  if (language != INTERNALlanguageId && language != ClanguageId) {
    dependence.runs_user_code = dependence.on_printing = true;
    // A body in the standard's form had its names looked up when the function was made.
    if (heap_attisnull(row, Anum_pg_proc_prosqlbody, nullptr) && !sets_search_path(row)) {
      dependence.on_search_path = true;
    }
  }
  ReleaseSysCache(row);
}

}  // namespace

Oid owner_of(Oid relation) {
  HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(relation));
  if (!HeapTupleIsValid(row)) {
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
            errmsg("relation with OID %u does not exist", relation));
  }
  const Oid owner = reinterpret_cast<Form_pg_class>(GETSTRUCT(row))->relowner;
  ReleaseSysCache(row);
  return owner;
}

void as_user(Oid user, FunctionRef<void()> work) {
  Oid caller = InvalidOid;
  int context = 0;
  GetUserIdAndSecContext(&caller, &context);
  SetUserIdAndSecContext(user, context | SECURITY_RESTRICTED_OPERATION);
  work();
  SetUserIdAndSecContext(caller, context);
}

void with_view_settings(const char* search_path, FunctionRef<void()> work) {
  static constexpr const char* kSettings[][2] = {
      {"DateStyle", "ISO, MDY"},        {"IntervalStyle", "postgres"},
      {"extra_float_digits", "1"},      {"bytea_output", "hex"},
      {"xmlbinary", "base64"},          {"array_nulls", "on"},
      {"transform_null_equals", "off"}, {"standard_conforming_strings", "on"},
      {"quote_all_identifiers", "off"}, {"ist.plain_sql", "off"}};
  const int level = NewGUCNestLevel();
  set_for_now("search_path", search_path);
  for (const auto& [name, value] : kSettings) {
    if (std::strcmp(GetConfigOption(name, false, false), value) != 0) set_for_now(name, value);
  }
  work();
  AtEOXact_GUC(false, level);
}

void as_owner_of(Oid view, const char* search_path, FunctionRef<void()> work) {
  as_user(owner_of(view), [&] { with_view_settings(search_path, work); });
}

const char* search_path_for_build() {
  const char* schemas = permanent_schemas(namespace_search_path);
  if (schemas[0] == '\0' || creating_extension) {
    schemas = permanent_schemas(GetConfigOptionResetString("search_path"));
  }
  return psprintf("%spg_temp", schemas);
}

List* searched_schemas() {
  const int count = fetch_search_path_array(nullptr, 0);
  Oid* schemas = palloc_array(Oid, count);
  fetch_search_path_array(schemas, count);
  List* list = NIL;
  for (int i = 0; i < count; ++i) list = lappend_oid(list, schemas[i]);
  return list;
}

bool prints_by_default() {
  return extra_float_digits > 0 && bytea_output == BYTEA_OUTPUT_HEX && !quote_all_identifiers;
}

Dependence dependence_of(Node* expression) {
  Dependence dependence = {};
  const auto note = +[](Oid function, void* so_far) {
    note_function(function, *static_cast<Dependence*>(so_far));
    return false;
  };
  any_node(expression, [&](Node* node) {
    if (IsA(node, CoerceToDomain)) dependence.runs_user_code = true;
    if (may_print_by_settings(node)) dependence.on_printing = true;
    return check_functions_in_node(node, note, &dependence);
  });
  return dependence;
}

}  // namespace ist::pg::views
