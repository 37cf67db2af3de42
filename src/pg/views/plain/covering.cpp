#include "pg/views/plain/covering.h"

#include "pg/views/plain/costs.h"
#include "pg/views/plain/roll_up.h"
#include "pg/views/plain/sources.h"

extern "C" {
#include <optimizer/cost.h>
#include <optimizer/tlist.h>
#include <utils/memutils.h>
#include <utils/selfuncs.h>
#include <utils/typcache.h>
}

namespace ist::pg::views {
namespace {

// Of one roll-up aggregate: its state in a hash table, and its operators for each input.
constexpr Size kStateBytes = 128;
constexpr double kStepCost = 10;

// A query whose rows are the view's, and whose output needs only the view's keys and aggregates.
struct Covered {
  PlannerInfo* root;
  Path* plain;
  const LoadedView& view;
  Matcher& matcher;
  List* outputs;
  Node* having;

  List* scans(const Match& match, PathTarget* target, ScanRole role, double* pages) const {
    return childless_view_paths(
        root, plain, view, *shallow_copy(&match), target, role,
        [&](const Offer& offer, Relation store, Relation index, const List* ranges, Path& path) {
          *pages = estimate_for_plain_query(offer, store, index, ranges, path);
        });
  }
};

// A key that returns a set makes several rows of one, so both sides must have the same of those.
bool has_same_set_calls(List* keys, List* other_keys) {
  const auto calls_in = [](List* expressions) {
    List* calls = NIL;
    any_node(as_node(expressions), [&](Node* node) {
      if (is_set_call(node)) calls = lappend(calls, node);
      return false;
    });
    return calls;
  };
  const List* calls = calls_in(keys);
  const List* others = calls_in(other_keys);
  return list_difference(calls, others) == NIL && list_difference(others, calls) == NIL;
}

// ORDER BY ... USING can give GROUP BY another equality.
bool has_same_groups(const PlannerInfo& root, const List* keys, const List* stored_keys) {
  for (int i = 0; const auto* clause : Items<SortGroupClause>(root.parse->groupClause)) {
    const Oid type = exprType(item(keys, i++));
    if (clause->eqop != lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr) return false;
  }
  return list_difference(keys, stored_keys) == NIL && list_difference(stored_keys, keys) == NIL;
}

// The view scan alone, where each of its groups is one of the query's.
List* paths_of_same_groups(const Covered& query) {
  Match match = match_of(query.matcher);
  match.outputs = query.outputs;
  match.having = make_ands_implicit(as_expr(query.having));
  const bool lacks_one = any_node(as_node(list_of({match.outputs, match.having})), [&](Node* node) {
    if (!IsA(node, Aggref) || list_member(match.aggregates, node)) return false;
    const auto source = source_for(query.matcher, *query.view.definition, *castNode(Aggref, node));
    if (!source.has_value() || source->filter != nullptr) return true;
    match.aggregates = lappend(match.aggregates, node);
    match.totals = lappend(match.totals, shallow_copy(&source->total));
    return false;
  });
  double pages = 0;
  return lacks_one ? NIL : query.scans(match, query.plain->pathtarget, ScanRole::kGroups, &pages);
}

// The query's keys with their labels, and then all that an expression above may read. Fills in the
// outputs of the match. Null if a key is not an expression of the view's.
PathTarget* target_of_scan(const Covered& query, const List* clauses, Match& match) {
  PathTarget* target = create_empty_pathtarget();
  for (auto* clause : Items<SortGroupClause>(clauses)) {
    Node* key = get_sortgroupclause_expr(clause, query.root->processed_tlist);
    match.outputs = lappend(match.outputs, over_keys(query.matcher, key));
    if (llast(match.outputs) == nullptr) return nullptr;
    add_column_to_pathtarget(target, as_expr(key), clause->tleSortGroupRef);
  }
  for (Expr* column : Items<Expr>(list_concat_copy(match.keys, match.aggregates))) {
    if (list_member(target->exprs, column)) continue;
    match.outputs = lappend(match.outputs, column);
    add_column_to_pathtarget(target, column, 0);
  }
  // The view's keys are stored, and cost nothing.
  PathTarget computed = {};
  computed.exprs = list_difference(match.outputs, match.keys);
  set_pathtarget_cost_width(query.root, target)->cost =
      set_pathtarget_cost_width(query.root, &computed)->cost;
  return target;
}

// PostgreSQL's own aggregation over the scans, in each way that the keys allow.
List* aggregations(const Covered& query, const RollUp& roll_up, const List* scans, List* outputs,
                   List* having) {
  PlannerInfo* root = query.root;
  List* clauses = versions::group_clauses(*root);
  PathTarget* target = create_empty_pathtarget();
  target->exprs = outputs;
  set_pathtarget_cost_width(root, target);
  AggClauseCosts costs = {};
  costs.transCost.per_tuple = list_length(roll_up.calls) * kStepCost * cpu_operator_cost;
  costs.transitionSpace = list_length(roll_up.calls) * kStateBytes;
  auto* unordered = item<Path>(scans, 0);
  const List* keys = get_sortgrouplist_exprs(clauses, root->processed_tlist);
  const double groups =
      estimate_num_groups(root, list_copy(keys), unordered->rows, nullptr, nullptr);
  const auto over = [&](Path* input, AggStrategy strategy) {
    return create_agg_path(root, input->parent, input, target, strategy, AGGSPLIT_SIMPLE, clauses,
                           having, &costs, groups);
  };
  if (root->parse->groupClause == NIL) return list_of({over(unordered, AGG_PLAIN)});

  List* paths = NIL;
  if (clauses != NIL && grouping_is_hashable(clauses) && !roll_up.needs_sorted_groups) {
    paths = list_of({over(unordered, AGG_HASHED)});
  }
  if (!grouping_is_sortable(clauses)) return paths;
  List* order = make_pathkeys_for_sortclauses(root, clauses, root->processed_tlist);
  Path* sorted = &create_sort_path(root, unordered->parent, unordered, order, -1)->path;
  for (int i = list_length(scans) - 1; i >= 0; --i) {
    if (pathkeys_contained_in(order, item<Path>(scans, i)->pathkeys)) sorted = item<Path>(scans, i);
  }
  AggPath* grouped = over(sorted, AGG_SORTED);
  grouped->path.pathkeys = order;
  return lappend(paths, grouped);
}

List* paths_of_roll_up(const Covered& query, RollUp& roll_up) {
  Node* both = as_node(list_of({query.outputs, query.having}));
  const auto* rolled =
      reinterpret_cast<List*>(rolled_up(roll_up, query.matcher, *query.view.definition, both));
  if (rolled == nullptr) return NIL;
  Match match = match_of(query.matcher);
  match.aggregates = roll_up.columns;
  match.totals = roll_up.totals;
  PathTarget* target = target_of_scan(query, versions::group_clauses(*query.root), match);
  if (target == nullptr) return NIL;
  double pages = 0;
  const List* scans = query.scans(match, target, ScanRole::kShares, &pages);
  // A set has a limit on its size, which count(DISTINCT) has not.
  if (scans == NIL || (roll_up.counts_members && pages * BLCKSZ > MaxAllocSize / 2)) return NIL;
  return aggregations(query, roll_up, scans, item<List>(rolled, 0),
                      make_ands_implicit(item<Expr>(rolled, 1)));
}

}  // namespace

Cover cover_by(PlannerInfo* root, Path* plain, const LoadedView& view) {
  const Query& parse = *root->parse;
  List* keys = get_sortgrouplist_exprs(parse.groupClause, root->processed_tlist);
  Matcher* matcher = match_rows(parse, keys, *view.definition);
  if (matcher == nullptr || contain_volatile_functions(as_node(keys)) ||
      list_difference(keys, plain->pathtarget->exprs) != NIL ||
      !has_same_set_calls(keys, match_of(*matcher).keys)) {
    return {};
  }
  Expr* having = make_ands_explicit(reinterpret_cast<List*>(parse.havingQual));
  Covered query = {root, plain, view, *matcher, NIL, over_keys(*matcher, as_node(having))};
  if (query.having == nullptr) return {};
  for (Node* output : Items(plain->pathtarget->exprs)) {
    query.outputs = lappend(query.outputs, over_keys(*matcher, output));
    if (llast(query.outputs) == nullptr) return {};
  }
  const Match& match = match_of(*matcher);
  RollUp roll_up = {};
  List* paths = has_same_groups(*root, keys, match.keys) ? paths_of_same_groups(query) : NIL;
  if (paths == NIL) paths = paths_of_roll_up(query, roll_up);
  return {paths, roll_up.functions, tables_read(*root, match.table_index)};
}

}  // namespace ist::pg::views
