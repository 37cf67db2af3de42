#include "pg/views/read/outer_query.h"

#include <utility>

#include "pg/planner/clauses/catalog.h"
#include "pg/stats/selectivity.h"
#include "pg/views/read/offer.h"
#include "pg/views/read/sizes.h"
#include "pg/views/read/trust.h"

extern "C" {
#include <optimizer/clauses.h>
#include <utils/fmgroids.h>
#include <utils/snapmgr.h>

Datum ist_map_get(FunctionCallInfo fcinfo);
}

namespace ist::pg::views {
namespace {

set_rel_pathlist_hook_type earlier_hook = nullptr;

bool is_column_of(Node* node, const RelOptInfo& view) {
  return IsA(node, Var) && castNode(Var, node)->varno == static_cast<int>(view.relid) &&
         castNode(Var, node)->varlevelsup == 0;
}

// Null unless the node is a column of the view that shows a key as it is.
Node* key_behind(Node* node, const RelOptInfo& view, const Match& match) {
  if (!is_column_of(node, view) || castNode(Var, node)->varattno <= 0) return nullptr;
  Node* output = item(match.outputs, castNode(Var, node)->varattno - 1);
  return list_member(match.keys, output) ? output : nullptr;
}

bool is_about_keys(Node* clause, const RelOptInfo& view, const Match& match) {
  return !contain_volatile_functions(clause) && !contain_subplans(clause) &&
         !any_node(clause, [&](Node* node) {
           return IsA(node, PlaceHolderVar) ||
                  (is_column_of(node, view) && key_behind(node, view, match) == nullptr);
         });
}

Node* as_seen_inside(Node* node, const RelOptInfo& view, const Match& match) {
  if (Node* key = key_behind(node, view, match)) return key;
  if (!IsA(node, Var)) {
    return replace_children(node, [&](Node* child) { return as_seen_inside(child, view, match); });
  }
  Var* outer = copy_of(castNode(Var, node));
  outer->varlevelsup = 1;
  return as_node(outer);
}

// The sets of other relations whose rows may give conditions on the keys.
List* partners_of(PlannerInfo* root, RelOptInfo* view, const Match& match) {
  const auto is_key = +[](PlannerInfo* /*root*/, RelOptInfo* relation, EquivalenceClass* /*equals*/,
                          EquivalenceMember* member, void* its_match) {
    return key_behind(without_relabeling(as_node(member->em_expr)), *relation,
                      *static_cast<Match*>(its_match)) != nullptr;
  };
  List* clauses = list_copy(view->joininfo);
  if (view->has_eclass_joins) {
    clauses = list_concat(
        clauses, generate_implied_equalities_for_column(
                     root, view, is_key, const_cast<Match*>(&match), view->lateral_referencers));
  }
  List* partners = NIL;
  const auto add = [&](Relids relations) {
    for (const auto* known : Items<Bitmapset>(partners)) {
      if (bms_equal(known, relations)) return;
    }
    if (!bms_is_empty(relations)) partners = lappend(partners, relations);
  };
  Relids all = nullptr;
  for (auto* clause : Items<RestrictInfo>(clauses)) {
    if (!join_clause_is_movable_to(clause, view) ||
        !is_about_keys(as_node(clause->clause), *view, match)) {
      continue;
    }
    Relids others = bms_difference(clause->clause_relids, view->relids);
    add(others);
    all = bms_union(all, others);
  }
  add(all);
  return partners;
}

// The scan of the sub-query still tests each clause, so the conditions only choose what is read.
void add_join_path(PlannerInfo* root, RelOptInfo* view, Offer& offer, Relids partners) {
  const ParamPathInfo& join = *get_baserel_parampathinfo(root, view, partners);
  List* clauses = NIL;
  List* conditions = NIL;
  for (auto* clause : Items<RestrictInfo>(join.ppi_clauses)) {
    if (clause->pseudoconstant || !restriction_is_securely_promotable(clause, view) ||
        !is_about_keys(as_node(clause->clause), *view, *offer.match)) {
      continue;
    }
    clauses = lappend(clauses, clause);
    conditions = lappend(conditions, as_seen_inside(as_node(clause->clause), *view, *offer.match));
  }
  const Selectivity share =
      clauselist_selectivity(root, clauses, static_cast<int>(view->relid), JOIN_INNER, nullptr);
  Path* inner = view_path_for_join(offer, conditions, share);
  if (inner == nullptr) return;
  Path* path = versions::subquery_scan_path(root, view, inner, partners);
  path->rows = join.ppi_rows;
  add_path(view, path);
}

// Without the store, each row of a nested loop would pass all groups.
bool expects_to_read_store(const Offer& offer) {
  return !ActiveSnapshotSet() || judge(offer.view->generation.store, offer.view->definition->source,
                                       offer.tables, GetActiveSnapshot())
                                         .obstacle == nullptr;
}

void add_join_paths(PlannerInfo* root, RelOptInfo* view, Offer& offer) {
  const List* partners = partners_of(root, view, *offer.match);
  if (partners == NIL || !expects_to_read_store(offer)) return;
  for (Relids each : Items<Bitmapset>(partners)) add_join_path(root, view, offer, each);
}

// It is the same all through the statement, and cannot fail.
bool is_fixed_id(Node* id) {
  if (function_of(id) == F_INT8_INT4 || function_of(id) == F_INT8_INT2) {
    id = item(arguments_of(id), 0);
  }
  return IsA(id, Const) || (IsA(id, Param) && castNode(Param, id)->paramkind == PARAM_EXTERN);
}

// Adds to the ids that are looked up in the map. Returns true if it has any other use.
bool has_other_use(Node* node, FunctionRef<bool(Node*)> is_map, List*& ids) {
  if (node == nullptr) return false;
  const List* arguments = arguments_of(node);
  if (list_length(arguments) == 2 && is_map(item(arguments, 0)) &&
      is_implemented_by(function_of(node), ist_map_get) && is_fixed_id(item(arguments, 1))) {
    ids = list_append_unique(ids, item(arguments, 1));
    return false;
  }
  return is_map(node) ||
         any_child(node, [&](Node* child) { return has_other_use(child, is_map, ids); });
}

// NIL if more of the map is needed.
List* ids_looked_up(PlannerInfo* root, const RelOptInfo& view, const Match& match, Node* map) {
  const auto is_aggregate = [&](Node* node) { return equal(node, map); };
  const auto is_column = [&](Node* node) {
    if (!is_column_of(node, view)) return false;
    const AttrNumber number = castNode(Var, node)->varattno;
    return number <= 0 || equal(item(match.outputs, number - 1), map);
  };
  List* inner_uses = list_copy(match.having);
  for (Node* output : Items(match.outputs)) {
    if (!equal(output, map)) inner_uses = lappend(inner_uses, output);
  }
  const Query& query = *root->parse;
  List* outer_uses = list_of({root->processed_tlist, query.jointree, query.havingQual});
  List* ids = NIL;
  const bool needs_more = has_other_use(as_node(inner_uses), is_aggregate, ids) ||
                          has_other_use(as_node(outer_uses), is_column, ids);
  return needs_more ? NIL : ids;
}

// Only in a query that has no place for a column but its output and its conditions.
void note_lookups(PlannerInfo* root, const RelOptInfo& view, Offer& offer) {
  if (root->parse->commandType != CMD_SELECT || root->hasLateralRTEs || root->rowMarks != NIL ||
      root->placeholder_list != NIL || view.reloptkind != RELOPT_BASEREL) {
    return;
  }
  const Match& match = *offer.match;
  for (int i = 0; i < list_length(match.aggregates); ++i) {
    const bool is_map = item<Total>(match.totals, i)->is_map();
    offer.lookups = lappend(
        offer.lookups, is_map ? ids_looked_up(root, view, match, item(match.aggregates, i)) : NIL);
  }
}

// Null unless the sub-query gives just what a view scan does.
Offer* offer_below(const RelOptInfo& relation) {
  if (relation.rtekind != RTE_SUBQUERY || relation.subroot == nullptr) return nullptr;
  for (const auto* last : Items<RelOptInfo>(relation.subroot->upper_rels[UPPERREL_FINAL])) {
    for (const Path* path : Items<Path>(last->pathlist)) {
      if (Offer* offer = offer_of(path)) return offer;
    }
  }
  return nullptr;
}

// Behind a barrier, an estimate would tell the size of a group that HAVING hides.
std::optional<double> stored_members(PlannerInfo* root, const Var& column) {
  const RelOptInfo* view = root->simple_rel_array[column.varno];
  const Offer* offer = view != nullptr && column.varattno > 0 ? offer_below(*view) : nullptr;
  if (offer == nullptr || root->simple_rte_array[column.varno]->security_barrier ||
      !IsA(item(offer->match->outputs, column.varattno - 1), Aggref)) {
    return std::nullopt;
  }
  return ids_in_named_group(offer->view->generation.store, *offer->match);
}

void on_paths_made(PlannerInfo* root, RelOptInfo* relation, Index position, RangeTblEntry* entry) {
  if (Offer* offer = offer_below(*relation); offer != nullptr && !IS_DUMMY_REL(relation)) {
    note_lookups(root, *relation, *offer);
    // A bound meets the keys of groups that HAVING hides.
    if (!entry->security_barrier && bms_is_empty(relation->lateral_relids)) {
      add_join_paths(root, relation, *offer);
    }
  }
  if (earlier_hook != nullptr) earlier_hook(root, relation, position, entry);
}

}  // namespace

void install_outer_query_hook() {
  stored_members_hook = stored_members;
  earlier_hook = std::exchange(set_rel_pathlist_hook, on_paths_made);
}

}  // namespace ist::pg::views
