// For each row that it finds, GIN visits every key of the search. So one search for a thousand
// members is slow if they are common, and many short searches are not. The index conditions become:
//
//   s && q    s && ANY (ist_search_pieces(q, n))
//   s <@ q    the same, or s = '{}'; and then each row is tested
#include "pg/planner/gin_paths.h"

#include "pg/datum/datum.h"
#include "pg/index/gin.h"
#include "pg/index/gin_pieces.h"
#include "pg/planner/bitmap_trees.h"
#include "pg/planner/clauses/catalog.h"
#include "pg/planner/clauses/conditions.h"
#include "pg/server/guard.h"

extern "C" {
#include <catalog/pg_am_d.h>
#include <utils/lsyscache.h>
}

namespace ist::pg {
namespace {

OpExpr* operator_of(const IndexClause& clause) {
  Expr* condition = item<RestrictInfo>(clause.indexquals, 0)->clause;
  return IsA(condition, OpExpr) ? castNode(OpExpr, condition) : nullptr;
}

// Nothing for a column of another operator class.
std::optional<GinStrategy> strategy_of(const IndexOptInfo& index, const IndexClause& clause) {
  const Oid family = index.opfamily[clause.indexcol];
  const Oid type = index.opcintype[clause.indexcol];
  if (!is_set_type(type) ||
      !is_implemented_by(get_opfamily_proc(family, type, type, GIN_EXTRACTQUERY_PROC),
                         ist_gin_extract_query)) {
    return std::nullopt;
  }
  return static_cast<GinStrategy>(get_op_opfamily_strategy(operator_of(clause)->opno, family));
}

// The scan's one `&&` or `<@`, if its other conditions are cheap to repeat for each piece.
IndexClause* clause_to_split(const IndexPath& scan) {
  if (scan.indexinfo->relam != GIN_AM_OID) return nullptr;
  IndexClause* found = nullptr;
  for (IndexClause* clause : Items<IndexClause>(scan.indexclauses)) {
    if (clause->lossy || operator_of(*clause) == nullptr) return nullptr;
    const std::optional<GinStrategy> strategy = strategy_of(*scan.indexinfo, *clause);
    if (strategy == GinStrategy::kOverlaps || strategy == GinStrategy::kContainedBy) {
      if (found != nullptr) return nullptr;
      found = clause;
    } else if (!strategy.has_value() && clause->rinfo->mergeopfamilies == NIL) {
      return nullptr;
    }
  }
  return found;
}

// Looking up this many members takes about as long as reading the whole index.
int most_clusters(const IndexOptInfo& index) {
  constexpr double kLookUpsPerPage = 4;
  return static_cast<int>(
      std::clamp<double>(kLookUpsPerPage * index.pages, kMaxListedClusters, kMaxSplitClusters));
}

bool stays_whole(const Const& set, const IndexOptInfo& index) {
  return set.constisnull || guard([&] {
           return search_pieces(set_from_datum(set.constvalue), most_clusters(index)).size() <= 1;
         });
}

Oid own_operator(const IndexOptInfo& index, const IndexClause& clause, GinStrategy strategy) {
  const Oid type = index.opcintype[clause.indexcol];
  return get_opfamily_member(index.opfamily[clause.indexcol], type, type,
                             static_cast<int16>(strategy));
}

// PostgreSQL would test each row again, since the index condition is no longer the query's own. It
// does not if both stem from one equivalence class, so the clause gets a class of its own.
void spare_recheck(RestrictInfo* clause) {
  if (clause->parent_ec == nullptr) clause->parent_ec = makeNode(EquivalenceClass);
}

Path* split_search(PlannerInfo* root, IndexPath* scan) {
  IndexClause* clause = clause_to_split(*scan);
  if (clause == nullptr) return &scan->path;
  const IndexOptInfo& index = *scan->indexinfo;
  OpExpr* test = operator_of(*clause);
  Node* column = item(test->args, 0);
  Node* set = item(test->args, 1);
  // Below an OR, PostgreSQL does test each row again. That is only worth it for a set known to
  // gain.
  const bool is_below_or = !list_member_ptr(index.indrestrictinfo, clause->rinfo) &&
                           !list_member_ptr(index.rel->joininfo, clause->rinfo);
  if (IsA(set, Const) ? stays_whole(*castNode(Const, set), index) : is_below_or) return &scan->path;
  Node* pieces = call_of(root, function_of(as_node(test)), {"ist_search_pieces", ist_search_pieces},
                         list_of({set, integer_constant(most_clusters(index))}));
  if (pieces == nullptr) return &scan->path;

  const auto scan_for = [&](Node* condition) {
    return with_conditions(root, *scan, [&](const IndexClause& other) {
      return &other == clause ? list_of({condition}) : NIL;
    });
  };
  IndexPath* overlapping =
      scan_for(any_of(own_operator(index, *clause, GinStrategy::kOverlaps), column, pieces));
  if (strategy_of(index, *clause) == GinStrategy::kOverlaps) {
    spare_recheck(clause->rinfo);
    return &overlapping->path;
  }
  Const* empty = makeConst(exprType(set), -1, InvalidOid, -1,
                           guard([] { return to_flat_datum(Set()); }), false, false);
  Expr* is_empty = make_opclause(own_operator(index, *clause, GinStrategy::kEquals), BOOLOID, false,
                                 as_expr(column), as_expr(empty), InvalidOid, InvalidOid);
  return union_of_scans(root, list_of({overlapping, scan_for(as_node(is_empty))}));
}

}  // namespace

void split_gin_searches(PlannerInfo* root, RelOptInfo* table) {
  for (List* paths : {table->pathlist, table->partial_pathlist}) {
    for (Path* path : Items<Path>(paths)) {
      if (!IsA(path, BitmapHeapPath)) continue;
      Path*& bitmap = castNode(BitmapHeapPath, path)->bitmapqual;
      bitmap = replace_scans(bitmap, [&](IndexPath* scan) { return split_search(root, scan); });
    }
  }
}

}  // namespace ist::pg
