// A set may be too large for an array, so each index scan becomes an OR of two, of which one finds
// nothing:
//
//   id = ANY (CASE WHEN cardinality(s) <= n THEN s::bigint[] END)
//   id >= CASE WHEN cardinality(s) > n THEN ist_min(s) END AND id <= ist_max(s)
//
// PostgreSQL chooses the paths by the first alone, as it would for an array. The second is added to
// the paths that it has chosen.
#include "pg/planner/bitmap_paths.h"

#include "pg/planner/bitmap_trees.h"
#include "pg/planner/clauses/conditions.h"
#include "pg/planner/index_search.h"
#include "pg/planner/scan_costs.h"
#include "pg/stats/selectivity.h"

extern "C" {
#include <catalog/pg_am_d.h>
#include <optimizer/pathnode.h>

Datum ist_cardinality(FunctionCallInfo fcinfo);
Datum ist_max(FunctionCallInfo fcinfo);
Datum ist_min(FunctionCallInfo fcinfo);
Datum ist_to_int8_array(FunctionCallInfo fcinfo);
}

namespace ist::pg {
namespace {

Node* call_on_set(PlannerInfo* root, const Membership& test, const OwnFunction& function) {
  return call_of(root, test.function, function, list_of({copy_of(test.set)}));
}

// The value if the set's size compares with the limit in this way, or else NULL.
Node* if_size_is(PlannerInfo* root, const IndexOptInfo& index, const Membership& test,
                 StrategyNumber strategy, Node* value) {
  Node* size = call_on_set(root, test, {"cardinality", ist_cardinality});
  if (size == nullptr || value == nullptr) return nullptr;
  auto* when = makeNode(CaseWhen);
  when->expr =
      as_expr(comparison(size, strategy, bigint_constant(most_searched_members(index, 1))));
  when->result = as_expr(value);
  when->location = -1;
  auto* choice = makeNode(CaseExpr);
  choice->casetype = exprType(value);
  choice->args = list_of({when});
  choice->defresult = as_expr(makeNullConst(choice->casetype, -1, InvalidOid));
  choice->location = -1;
  return as_node(choice);
}

// The test behind an index clause, if bitmap_conditions() has made a list of it.
std::optional<Membership> listed_test(const IndexClause& clause) {
  const std::optional<Membership> test = as_membership(as_node(clause.rinfo->clause));
  if (!test.has_value() || IsA(test->set, Const) ||
      !IsA(item<RestrictInfo>(clause.indexquals, 0)->clause, ScalarArrayOpExpr)) {
    return std::nullopt;
  }
  return test;
}

// PostgreSQL takes any list for a short one, but a column of sets has statistics.
IndexCosts estimate(PlannerInfo* root, IndexPath* path, double loops) {
  IndexCosts costs = builtin_costs(root, path, loops);
  const auto share_of = [&](RestrictInfo* clause) {
    return clause_selectivity(root, as_node(clause), static_cast<int>(path->path.parent->relid),
                              JOIN_INNER, nullptr);
  };
  for (const IndexClause* clause : Items<IndexClause>(path->indexclauses)) {
    if (!listed_test(*clause).has_value()) continue;
    const double assumed = share_of(item<RestrictInfo>(clause->indexquals, 0));
    if (assumed <= 0) continue;
    const double further = std::max(0.0, share_of(clause->rinfo) / assumed - 1);
    const double rows = costs.selectivity * path->path.parent->tuples;
    costs.total += cost_of_further_members(further * kGuessedMembers, costs.startup, further * rows,
                                           rows / assumed);
  }
  return costs;
}

// A copy of the scan, in which `replace` may give a listed test other conditions.
IndexPath* with_other_tests(PlannerInfo* root, const IndexPath& scan,
                            FunctionRef<List*(const IndexClause&, const Membership&)> replace) {
  return with_conditions(root, scan, [&](const IndexClause& clause) {
    const std::optional<Membership> test = listed_test(clause);
    return test.has_value() ? replace(clause, *test) : NIL;
  });
}

Path* add_ranges(PlannerInfo* root, const IndexPath& chosen) {
  // An older btree would read the same entries again for each member of such a list.
  IndexPath* scan =
      with_other_tests(root, chosen, [&](const IndexClause& clause, const auto& test) {
        const bool rereads =
            !versions::kListKeepsIndexOrder && follows_open_column(chosen, clause.indexcol);
        return rereads ? range_conditions(root, test) : NIL;
      });
  // For each set, a scan that finds all rows if that set is large.
  List* scans = list_of({scan});
  for (const IndexClause* large : Items<IndexClause>(scan->indexclauses)) {
    if (!listed_test(*large).has_value()) continue;
    scans = lappend(
        scans, with_other_tests(root, *scan, [&](const IndexClause& clause, const auto& test) {
          if (&clause != large) return range_conditions(root, test);
          return between(test.integer,
                         if_size_is(root, *scan->indexinfo, test, BTGreaterStrategyNumber,
                                    call_on_set(root, test, {"ist_min", ist_min})),
                         call_on_set(root, test, {"ist_max", ist_max}));
        }));
  }
  return union_of_scans(root, scans);
}

// A set scan in table order does the same, and skips the gaps of a large set too.
bool is_left_to_set_scan(const BitmapHeapPath& path) {
  if (!IsA(path.bitmapqual, IndexPath)) return false;
  const IndexPath& scan = *castNode(IndexPath, path.bitmapqual);
  for (const IndexClause* clause : Items<IndexClause>(scan.indexclauses)) {
    if (listed_test(*clause).has_value()) return scan.indexinfo->relam == BTREE_AM_OID;
  }
  return false;
}

}  // namespace

List* range_conditions(PlannerInfo* root, const Membership& test) {
  Node* least = call_on_set(root, test, {"ist_min", ist_min});
  Node* greatest = call_on_set(root, test, {"ist_max", ist_max});
  return least != nullptr && greatest != nullptr ? between(test.integer, least, greatest) : NIL;
}

List* bitmap_conditions(PlannerInfo* root, const IndexOptInfo& index, const Membership& test) {
  List* range = range_conditions(root, test);
  Node* members = if_size_is(root, index, test, BTLessEqualStrategyNumber,
                             call_on_set(root, test, {"ist_to_int8_array", ist_to_int8_array}));
  return range != NIL && members != nullptr ? list_of({among(test.integer, members)}) : range;
}

void add_bitmap_paths(PlannerInfo* root, RelOptInfo* table, List* indexes) {
  const FoundPaths found = search_indexes(root, table, indexes, IndexPurpose::kBitmap, estimate);
  const auto with_ranges = [&](IndexPath* scan) { return add_ranges(root, *scan); };
  for (BitmapHeapPath* path : Items<BitmapHeapPath>(found.complete)) {
    if (is_left_to_set_scan(*path)) continue;
    path->bitmapqual = replace_scans(path->bitmapqual, with_ranges);
    add_path(table, &path->path);
  }
  for (BitmapHeapPath* path : Items<BitmapHeapPath>(found.partial)) {
    if (is_left_to_set_scan(*path)) continue;
    path->bitmapqual = replace_scans(path->bitmapqual, with_ranges);
    add_partial_path(table, &path->path);
  }
}

}  // namespace ist::pg
