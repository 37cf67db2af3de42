#include "pg/views/store/loaded_view.h"

#include "pg/views/define/attempt.h"
#include "pg/views/define/inlining.h"
#include "pg/views/define/mark.h"
#include "pg/views/define/row_types.h"

extern "C" {
#include <utils/builtins.h>
#include <utils/inval.h>
#include <utils/lsyscache.h>
#include <utils/memutils.h>
#include <utils/syscache.h>
}

namespace ist::pg::views {
namespace {

struct Entry {
  LoadedView view;
  List* row_types;
  bool is_stale;
  bool serves_writers;
  MemoryContext context;
};

List* entries = NIL;
uint64 invalidations = 0;
List* warned_views = NIL;

void on_relation_changed(Datum /*unused*/, Oid relation) {
  ++invalidations;
  for (auto* entry : Items<Entry>(entries)) {
    if (relation == InvalidOid || relation == entry->view.generation.view ||
        list_member_oid(entry->row_types, relation)) {
      entry->is_stale = true;
    }
  }
}

// A batch may still be using one.
void drop_stale_entries() {
  for (int i = list_length(entries) - 1; i >= 0; --i) {
    const auto* entry = item<Entry>(entries, i);
    if (!entry->is_stale) continue;
    MemoryContextSetParent(entry->context, TopTransactionContext);
    entries = list_delete_nth_cell(entries, i);
  }
}

// A call that returns a set is prepared apart from the expression around it.
Node* prepare_set_calls(Node* node, ExprContext* context) {
  Node* copy =
      replace_children(node, [&](Node* child) { return prepare_set_calls(child, context); });
  if (!is_set_call(node)) return copy;
  ExecInitFunctionResultSet(as_expr(copy), context, nullptr);
  return as_node(makeNullConst(exprType(node), exprTypmod(node), exprCollation(node)));
}

// PostgreSQL checks the privileges on an expression's functions when it prepares it.
void check_may_execute(const Definition& definition) {
  EState* state = CreateExecutorState();
  MemoryContext outer = MemoryContextSwitchTo(state->es_query_cxt);
  for (Node* expression : Items(castNode(List, definition.row_expressions()))) {
    ExecInitExpr(as_expr(prepare_set_calls(expression, GetPerTupleExprContext(state))), nullptr);
  }
  MemoryContextSwitchTo(outer);
  FreeExecutorState(state);
}

void fill(Entry& entry, const Seal& seal) {
  LoadedView& view = entry.view;
  view.generation = seal.generation;
  view.owner = owner_of(seal.generation.view);
  view.search_path = search_path_of(seal);
  Definition& definition = *take_apart(query_of(seal.generation.view));
  view.definition = &definition;
  const RowTypes row_types = row_types_of(definition);
  entry.row_types = row_types.relations;
  if (row_types.hash != seal.generation.row_types) {
    view.problem = "a composite type that it uses has changed";
    return;
  }
  const auto simplify_as_owner = [&] {
    as_owner_of(seal.generation.view, view.search_path, [&] {
      view.schemas = searched_schemas();
      simplify(definition);
      if (merged_function(definition) != InvalidOid) {
        view.problem = "a function in FROM needs WITH ORDINALITY or STRICT";
      }
      if (entry.serves_writers) check_may_execute(definition);
    });
  };
  if (!entry.serves_writers) {
    simplify_as_owner();
  } else if (const ErrorData* error = error_of(simplify_as_owner, is_lasting)) {
    view.problem = is_about_access(error->sqlerrcode) ? why_cannot_run(*error) : error->message;
    return;
  }
  view.dependence = dependence_of(definition.row_expressions());
  if (contain_mutable_functions(definition.row_expressions())) {
    view.problem = "one of its expressions is not immutable";
  }
}

}  // namespace

const LoadedView* load_view(const Seal& seal) {
  // A parallel plan writes nothing, and before PostgreSQL 17 it can start no subtransaction.
  const bool may_write = !IsInParallelMode();
  for (auto* entry : Items<Entry>(entries)) {
    if (may_write && !entry->serves_writers) entry->is_stale = true;
    const Generation& known = entry->view.generation;
    if (!entry->is_stale && known.view == seal.generation.view &&
        known.store == seal.generation.store && known.rule_xid == seal.generation.rule_xid) {
      return &entry->view;
    }
  }
  drop_stale_entries();
  if (rule_xid_of(seal.generation.view) != seal.generation.rule_xid) return nullptr;
  const uint64 before = invalidations;
  MemoryContext context =
      AllocSetContextCreate(CurTransactionContext, "ist view definition", ALLOCSET_SMALL_SIZES);
  MemoryContext outer = MemoryContextSwitchTo(context);
  auto* entry = new (palloc_object(Entry)) Entry{};
  entry->context = context;
  entry->serves_writers = may_write;
  fill(*entry, seal);
  entry->is_stale = invalidations != before;
  MemoryContextSwitchTo(TopMemoryContext);
  entries = lappend(entries, entry);
  MemoryContextSwitchTo(outer);
  MemoryContextSetParent(context, TopMemoryContext);
  return &entry->view;
}

const char* why_cannot_run(const ErrorData& error) {
  return psprintf("its owner cannot run its expressions (%s)", error.message);
}

void warn_once(Oid view, const char* problem) {
  if (list_member_oid(warned_views, view)) return;
  MemoryContext outer = MemoryContextSwitchTo(TopMemoryContext);
  warned_views = lappend_oid(warned_views, view);
  MemoryContextSwitchTo(outer);
  const char* name =
      quote_qualified_identifier(get_namespace_name(get_rel_namespace(view)), get_rel_name(view));
  ereport(WARNING, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
          errmsg("maintained view \"%s\" reads its table, because %s", get_rel_name(view), problem),
          errhint("The answers are right, but slow. Once the cause is gone, its owner may need to "
                  "run ist_rebuild(%s).",
                  quote_literal_cstr(name)));
}

void install_view_cache() {
  CacheRegisterRelcacheCallback(on_relation_changed, 0);
  // Simplifying inlines functions, looks up names and the constraints of domains, and needs the
  // owner's privileges.
  for (const int cache : {PROCOID, TYPEOID, OPEROID, NAMESPACEOID, AUTHOID, AUTHMEMROLEMEM}) {
    CacheRegisterSyscacheCallback(
        cache, [](Datum, int, uint32) { on_relation_changed(0, InvalidOid); }, 0);
  }
}

}  // namespace ist::pg::views
