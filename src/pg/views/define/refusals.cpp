#include "pg/views/define/refusals.h"

#include <string_view>

#include "pg/views/define/identity.h"
#include "pg/views/define/inlining.h"

extern "C" {
#include <access/htup_details.h>
#include <access/relation.h>
#include <catalog/pg_am.h>
#include <catalog/pg_language.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_type.h>
#include <commands/defrem.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/regproc.h>
#include <utils/rls.h>
#include <utils/ruleutils.h>
#include <utils/syscache.h>
}

namespace ist::pg::views {
namespace {

// Citus keeps the rows elsewhere, and marks the empty table that is left with this trigger.
bool is_distributed(Relation table) {
  for (int i = 0; table->trigdesc != nullptr && i < table->trigdesc->numtriggers; ++i) {
    const Trigger& trigger = table->trigdesc->triggers[i];
    if (trigger.tgisinternal && std::string_view(trigger.tgname).starts_with("truncate_trigger")) {
      return true;
    }
  }
  return false;
}

bool has_time_zone(Node* node) {
  if (IsA(node, CoerceViaIO)) {
    return exprType(as_node(castNode(CoerceViaIO, node)->arg)) == TIMESTAMPTZOID;
  }
  for (Node* argument : Items(arguments_of(node))) {
    if (exprType(argument) == TIMESTAMPTZOID) return true;
  }
  return false;
}

bool is_written_in_sql(Oid function) {
  HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
  if (!HeapTupleIsValid(row)) return false;
  const Oid language = reinterpret_cast<Form_pg_proc>(GETSTRUCT(row))->prolang;
  ReleaseSysCache(row);
  return language == SQLlanguageId;
}

void refuse_mutable_nodes(Node* expression, bool allows_sql) {
  const auto is_mutable = +[](Oid function, void* found) {
    *static_cast<Oid*>(found) = function;
    return func_volatile(function) != PROVOLATILE_IMMUTABLE;
  };
  any_node(expression, [&](Node* node) {
    if (IsA(node, SQLValueFunction)) {
      refuse(psprintf("%s, which is not immutable", deparse_expression(node, NIL, false, false)));
    }
    if (IsA(node, XmlExpr)) {
      refuse("an XML constructor, whose result depends on settings",
             "Group by the values, and build the XML in a view on top of this one.");
    }
    Oid function = InvalidOid;
    if (!check_functions_in_node(node, is_mutable, &function)) return false;
    if (allows_sql && !is_set_call(node) && is_written_in_sql(function)) return false;
    refuse(psprintf("the function %s, which is not immutable", format_procedure(function)),
           has_time_zone(node) ? "Convert the time with AT TIME ZONE first, as in "
                                 "(t AT TIME ZONE 'UTC')::date."
                               : nullptr);
  });
}

void check_keys(const Definition& definition) {
  if (list_length(definition.keys) > kMostKeys) refuse(psprintf("more than %d keys", kMostKeys));
  for (auto* clause : Items<SortGroupClause>(definition.query->groupClause)) {
    const Node* key = get_sortgroupclause_expr(clause, definition.query->targetList);
    const Oid type = exprType(key);
    if (get_typtype(type) == TYPTYPE_PSEUDO || clause->sortop == InvalidOid ||
        GetDefaultOpClass(type, BTREE_AM_OID) == InvalidOid) {
      refuse(psprintf("a key of type %s", format_type_be(type)),
             "A key needs a named type with a default btree operator class.");
    }
    if (type_is_collatable(type) && exprCollation(key) == InvalidOid) {
      refuse("a key that has no collation", "Give it one with COLLATE.");
    }
  }
}

// PostgreSQL also allows any column beside a primary key.
void check_grouped(Node* node, const List* keys) {
  if (IsA(node, Aggref) || list_member(keys, node)) return;
  if (IsA(node, Var)) refuse("an output column that is not in GROUP BY", "Add it to GROUP BY.");
  if (is_set_call(node)) {
    refuse("a set-returning function that is not a key", "Call it in a view on top of this one.");
  }
  if (IsA(node, GroupingFunc)) refuse("GROUPING");
  any_child(node, [&](Node* child) {
    check_grouped(child, keys);
    return false;
  });
}

void check_table(const Definition& definition, Oid oid) {
  Relation table = relation_open(oid, NoLock);
  if (const char* reason = why_unfit(table)) {
    refuse(psprintf("%s (%s)", reason, RelationGetRelationName(table)));
  }
  if (oid != definition.source && !table->rd_rel->relispartition) {
    refuse("a table that has inheritance children");
  }
  for (Var* column : Items<Var>(definition.source_columns())) {
    const char* name = get_attname(definition.source, column->varattno, false);
    // PostgreSQL 18 has these. They have no value in a row, and change without a rewrite.
    if (get_attgenerated(oid, get_attnum(oid, name)) == 'v') {
      refuse(psprintf("the virtual column %s", name), "Write its expression in the view.");
    }
  }
  relation_close(table, NoLock);
}

Node* outputs_of(const Definition& definition) {
  return as_node(list_of({definition.query->targetList, definition.query->havingQual}));
}

}  // namespace

const char* why_unfit(Relation table) {
  const FormData_pg_class& form = *table->rd_rel;
  if (form.relkind == RELKIND_VIEW) return "another view as its source";
  if (form.relkind == RELKIND_MATVIEW) return "a materialized view as its source";
  if (form.relkind == RELKIND_FOREIGN_TABLE) return "a foreign table";
  if (form.relpersistence == RELPERSISTENCE_TEMP) return "a temporary table";
  if (form.relpersistence == RELPERSISTENCE_UNLOGGED) return "an unlogged table";
  if (RelationGetRelid(table) < FirstNormalObjectId) return "a system table";
  if (is_distributed(table)) return "a distributed table";
  if (form.relkind == RELKIND_PARTITIONED_TABLE) return nullptr;
  if (form.relkind != RELKIND_RELATION) return "a source that is not a table";
  return form.relam == HEAP_TABLE_AM_OID ? nullptr : "a table that is not a heap";
}

bool row_security_applies(Oid view, Oid source) {
  return check_enable_rls(source, owner_of(view), true) == RLS_ENABLED;
}

void check_maintainable(Oid view, const Definition& definition, List* tables) {
  for (int i = 0; i < list_length(tables); ++i) check_table(definition, list_nth_oid(tables, i));
  if (get_rel_persistence(view) == RELPERSISTENCE_TEMP) {
    refuse("TEMPORARY", "Make the view a permanent one.");
  }
  if (row_security_applies(view, definition.source)) {
    refuse("a table whose row security applies to the view's owner");
  }
  if (list_length(definition.source_columns()) > kMostColumns) {
    refuse(psprintf("more than %d columns of its table", kMostColumns));
  }
  check_keys(definition);
  const Query& query = *definition.query;
  check_grouped(outputs_of(definition),
                get_sortgrouplist_exprs(query.groupClause, query.targetList));
}

void check_simplified(const Definition& definition) {
  Node* outputs = as_node(expression_planner(as_expr(outputs_of(definition))));
  for (Node* expressions : {definition.row_expressions(), outputs}) {
    refuse_mutable_nodes(expressions, false);
    if (contain_mutable_functions(expressions)) refuse("an expression that is not immutable");
  }
  if (const Oid function = merged_function(definition); function != InvalidOid) {
    refuse(psprintf("the function %s in FROM, which the planner merges with the query",
                    format_procedure(function)),
           "Call it WITH ORDINALITY, or declare it STRICT.");
  }
}

void check_may_be_immutable(const Definition& definition) {
  refuse_mutable_nodes(definition.row_expressions(), true);
}

}  // namespace ist::pg::views
