#include "pg/views/release_1_1.h"

#include <cstring>

#include "pg/server/guard.h"
#include "pg/views/build.h"
#include "pg/views/define/identity.h"
#include "pg/views/store/relation.h"
#include "pg/views/store/seal.h"

extern "C" {
#include <catalog/dependency.h>
#include <catalog/pg_rewrite.h>
#include <parser/parsetree.h>
#include <utils/lsyscache.h>
}

namespace ist::pg::views {
namespace {

// Those that read an old store, and those that were replaced and still have one.
constexpr char kViewsQuery[] = R"(
  SELECT r.ev_class FROM pg_proc p
    JOIN pg_depend d ON d.refclassid = 'pg_proc'::regclass AND d.refobjid = p.oid
    JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid
   WHERE p.proname = 'ist_view_stamps'
  UNION
  SELECT d.refobjid FROM pg_class s
    JOIN pg_depend d ON d.classid = 'pg_class'::regclass AND d.objid = s.oid
   WHERE s.relkind = 'm' AND d.refclassid = 'pg_class'::regclass AND d.deptype = 'a'
  ORDER BY 1)";

const RangeTblEntry* find_range(const Query* query, const char* alias) {
  for (const auto* range : Items<RangeTblEntry>(query->rtable)) {
    if (std::strcmp(range->eref->aliasname, alias) == 0) return range;
    if (range->rtekind != RTE_SUBQUERY) continue;
    if (const RangeTblEntry* found = find_range(range->subquery, alias)) return found;
  }
  return nullptr;
}

// Whether it is SELECT * FROM one item, but for its WITH.
bool passes_rows_on(const Query& query) {
  Query bare = query;
  bare.cteList = NIL;
  for (const auto* output : Items<TargetEntry>(query.targetList)) {
    if (!IsA(output->expr, Var) || castNode(Var, output->expr)->varattno != output->resno)
      return false;
  }
  return forbidden_clause(bare) == nullptr && query.groupClause == NIL &&
         query.jointree->quals == nullptr && list_length(query.jointree->fromlist) == 1;
}

// Anyone can write a view that names another's materialized view in the place of a store.
bool is_old_store(Oid relation, Oid view) {
  if (get_rel_relkind(relation) != RELKIND_MATVIEW || owner_of(relation) != owner_of(view)) {
    return false;
  }
  const FromExpr& from = *query_of(relation)->jointree;
  return from.fromlist == NIL && equal(from.quals, makeBoolConst(false, false));
}

// A copy of the view's text may still read it.
void drop_unless_read(Oid store) {
  List* rules = dependents(RelationRelationId, store, RewriteRelationId, DEPENDENCY_NORMAL);
  for (int i = 0; i < list_length(rules); ++i) {
    if (oid_in_catalog(RewriteRelationId, list_nth_oid(rules, i), Anum_pg_rewrite_ev_class) !=
        store) {
      return;
    }
  }
  const ObjectAddress address = {RelationRelationId, store, 0};
  performDeletion(&address, DROP_RESTRICT, PERFORM_DELETION_INTERNAL);
  CommandCounterIncrement();
}

// Version 1.1 made triggers only for those who own the table. Without them, as after a restore, the
// view's owner must own it.
bool was_maintained_by_right(Oid view, const Query* definition) {
  if (followed_tables(view) != NIL) return true;
  for (const auto* range : Items<RangeTblEntry>(definition->rtable)) {
    if (range->rtekind == RTE_RELATION &&
        !has_privs_of_role(owner_of(view), owner_of(range->relid))) {
      return false;
    }
  }
  return true;
}

void convert_in_update(Oid view) {
  if (get_rel_relkind(view) != RELKIND_VIEW) return;
  const Query* definition = definition_of_1_1(query_of(view));
  const bool may = definition != nullptr && was_maintained_by_right(view, definition);
  take_down(view);
  const char* failure = definition == nullptr ? nullptr : attempt([&] {
    convert_from_1_1(view, may ? Mark::kSet : Mark::kVoid);
  });
  drop_store_of_1_1(view);
  if (may && failure == nullptr) build_or_warn(view, Occasion::kCommand, search_path_for_build());
}

}  // namespace

const Query* definition_of_1_1(const Query* query) {
  if (query == nullptr || list_length(query->cteList) != 1 ||
      std::strcmp(item<CommonTableExpr>(query->cteList, 0)->ctename, "ist_trust") != 0 ||
      !passes_rows_on(*query) || find_range(query, "ist_view") == nullptr) {
    return nullptr;
  }
  const RangeTblEntry* store = find_range(query, "ist_store");
  const RangeTblEntry* definition = find_range(query, "ist_definition");
  const bool has_both = store != nullptr && store->relkind == RELKIND_MATVIEW &&
                        definition != nullptr && definition->rtekind == RTE_SUBQUERY &&
                        !contain_vars_of_level(as_node(definition->subquery), 1);
  return has_both ? definition->subquery : nullptr;
}

void convert_from_1_1(Oid view, Mark mark) {
  const Query* query = query_of(view);
  const Oid store = find_range(query, "ist_store")->relid;
  take_down(view);
  replace_query(view, with_mark(definition_of_1_1(query), mark), /*is_stored_form=*/false);
  if (!is_old_store(store, view)) return;
  deleteDependencyRecordsForClass(RelationRelationId, store, RelationRelationId, DEPENDENCY_AUTO);
  const ObjectAddress dependent = {RelationRelationId, store, 0};
  const ObjectAddress referenced = {RelationRelationId, view, 0};
  recordDependencyOn(&dependent, &referenced, DEPENDENCY_AUTO);
  CommandCounterIncrement();
}

void drop_store_of_1_1(Oid view) {
  List* relations = dependents(RelationRelationId, view, RelationRelationId, DEPENDENCY_AUTO);
  for (int i = 0; i < list_length(relations); ++i) {
    const Oid relation = list_nth_oid(relations, i);
    if (get_rel_relkind(relation) == RELKIND_MATVIEW) drop_unless_read(relation);
  }
}

void after_refresh(Oid relation) {
  if (get_rel_relkind(relation) != RELKIND_MATVIEW) return;
  List* views = query_oids(
      psprintf("SELECT refobjid FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = %u"
               " AND refclassid = classid AND deptype = 'a'",
               relation));
  if (views != NIL && is_old_store(relation, linitial_oid(views))) drop_unless_read(relation);
}

// The script of the update calls this, and then drops it.
IST_FUNCTION(ist_view_convert_all) {
  call([] {
    List* views = query_oids(kViewsQuery);
    for (int i = 0; i < list_length(views); ++i) convert_in_update(list_nth_oid(views, i));
  });
  PG_RETURN_VOID();
}

IST_FUNCTION(ist_view_stamps) { PG_RETURN_NULL(); }
IST_FUNCTION(ist_view_stamps_support) { return PointerGetDatum(nullptr); }
IST_FUNCTION(ist_view_row) { return BoolGetDatum(false); }

// A query of version 1.1 names these, in the branch that no longer runs.
namespace {
[[noreturn]] void refuse_old_store() {
  throw SqlError(ERRCODE_FEATURE_NOT_SUPPORTED, "the stores of ist 1.1 can no longer be read",
                 "Read the view itself.");
}
}  // namespace
IST_FUNCTION(ist_tally_set) { refuse_old_store(); }
IST_FUNCTION(ist_tally_map) { refuse_old_store(); }
IST_FUNCTION(ist_tally_total) { refuse_old_store(); }

}  // namespace ist::pg::views
