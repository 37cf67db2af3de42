#include "pg/planner/index_search.h"

#include <utility>

#include "pg/executor/list_limit.h"
#include "pg/planner/clauses/catalog.h"

extern "C" {
#include <access/amapi.h>
#include <catalog/pg_am_d.h>
#include <optimizer/paths.h>
#include <utils/lsyscache.h>
}

namespace ist::pg {
namespace {

struct IndexCopy {
  IndexOptInfo index;
  amcostestimate_function builtin_estimator;
  CostEstimator estimator;
  IndexPurpose purpose;
};

const IndexCopy& as_copy(const IndexOptInfo& index) {
  return reinterpret_cast<const IndexCopy&>(index);
}

// purpose_of() knows the copy of an index by this estimator.
void estimate_on_copy(PlannerInfo* root, IndexPath* path, double loops, Cost* startup, Cost* total,
                      Selectivity* selectivity, double* correlation, double* pages) {
  const IndexCosts costs = as_copy(*path->indexinfo).estimator(root, path, loops);
  *startup = costs.startup;
  *total = costs.total;
  *selectivity = costs.selectivity;
  *correlation = costs.correlation;
  *pages = costs.pages;
}

IndexOptInfo* copy_for(const IndexOptInfo& index, IndexPurpose purpose, CostEstimator estimator) {
  auto* copy = static_cast<IndexCopy*>(palloc(sizeof(IndexCopy)));
  *copy = {index, reinterpret_cast<amcostestimate_function>(index.amcostestimate), estimator,
           purpose};
  copy->index.amcostestimate = reinterpret_cast<decltype(index.amcostestimate)>(estimate_on_copy);
  copy->index.amcanparallel = false;
  if (purpose == IndexPurpose::kSetScan) copy->index.amhasgetbitmap = false;
  if (purpose == IndexPurpose::kBitmap) copy->index.amhasgettuple = false;
  return &copy->index;
}

bool names_values(Node* condition, Oid opfamily) {
  if (IsA(condition, NullTest)) return castNode(NullTest, condition)->nulltesttype == IS_NULL;
  if (as_membership(condition).has_value()) return true;
  const Oid compare = IsA(condition, OpExpr) ? castNode(OpExpr, condition)->opno
                      : IsA(condition, ScalarArrayOpExpr)
                          ? castNode(ScalarArrayOpExpr, condition)->opno
                          : InvalidOid;
  return get_op_opfamily_strategy(compare, opfamily) == BTEqualStrategyNumber;
}

}  // namespace

std::optional<IndexPurpose> purpose_of(const IndexOptInfo& index) {
  if (reinterpret_cast<amcostestimate_function>(index.amcostestimate) != estimate_on_copy) {
    return std::nullopt;
  }
  return as_copy(index).purpose;
}

IndexCosts builtin_costs(PlannerInfo* root, IndexPath* path, double loops) {
  IndexCosts costs;
  as_copy(*path->indexinfo)
      .builtin_estimator(root, path, loops, &costs.startup, &costs.total, &costs.selectivity,
                         &costs.correlation, &costs.pages);
  return costs;
}

FoundPaths search_indexes(PlannerInfo* root, RelOptInfo* table, List* indexes, IndexPurpose purpose,
                          CostEstimator estimator) {
  List* copies = NIL;
  for (const IndexOptInfo* index : Items<IndexOptInfo>(indexes)) {
    copies = lappend(copies, copy_for(*index, purpose, estimator));
  }
  // Beside the table's paths, a new one could be discarded before it has its final form.
  List* own_indexes = std::exchange(table->indexlist, copies);
  List* own_paths = std::exchange(table->pathlist, NIL);
  List* own_partial_paths = std::exchange(table->partial_pathlist, NIL);
  create_index_paths(root, table);
  table->indexlist = own_indexes;
  return {std::exchange(table->pathlist, own_paths),
          std::exchange(table->partial_pathlist, own_partial_paths)};
}

bool follows_open_column(const IndexPath& path, int column) {
  if (path.indexinfo->relam != BTREE_AM_OID) return false;
  int named_columns = 0;
  for (const IndexClause* clause : Items<IndexClause>(path.indexclauses)) {
    if (clause->indexcol == named_columns &&
        names_values(as_node(item<RestrictInfo>(clause->indexquals, 0)->clause),
                     path.indexinfo->opfamily[named_columns])) {
      ++named_columns;
    }
  }
  return named_columns < column;
}

std::uint64_t most_searched_members(const IndexOptInfo& index, double share) {
  // Each search of a BRIN index reads all of it.
  constexpr std::uint64_t kBrinMembers = 100;
  return index.relam == BRIN_AM_OID ? kBrinMembers : most_listed_members(share * index.tuples);
}

}  // namespace ist::pg
