#include "pg/views/store/loaded_view.h"

#include "pg/views/define/mark.h"
#include "pg/views/define/row_types.h"

extern "C" {
#include <utils/inval.h>
#include <utils/memutils.h>
#include <utils/syscache.h>
}

namespace ist::pg::views {
namespace {

struct Entry {
  LoadedView view;
  List* row_types;
  bool is_stale;
  MemoryContext context;
};

List* entries = NIL;
uint64 invalidations = 0;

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
  as_owner_of(seal.generation.view, view.search_path, [&] {
    view.schemas = searched_schemas();
    simplify(definition);
  });
  view.dependence = dependence_of(definition.row_expressions());
  if (contain_mutable_functions(definition.row_expressions())) {
    view.problem = "one of its expressions is not immutable";
  }
}

}  // namespace

const LoadedView* load_view(const Seal& seal) {
  for (const auto* entry : Items<Entry>(entries)) {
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
  fill(*entry, seal);
  entry->is_stale = invalidations != before;
  MemoryContextSwitchTo(TopMemoryContext);
  entries = lappend(entries, entry);
  MemoryContextSwitchTo(outer);
  MemoryContextSetParent(context, TopMemoryContext);
  return &entry->view;
}

void install_view_cache() {
  CacheRegisterRelcacheCallback(on_relation_changed, 0);
  // Simplifying inlines functions, and looks up names and the constraints of domains.
  for (const int cache : {PROCOID, TYPEOID, OPEROID, NAMESPACEOID}) {
    CacheRegisterSyscacheCallback(
        cache, [](Datum, int, uint32) { on_relation_changed(0, InvalidOid); }, 0);
  }
}

}  // namespace ist::pg::views
