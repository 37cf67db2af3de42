#include "pg/planner/bitmap_trees.h"

extern "C" {
#include <optimizer/pathnode.h>
#include <optimizer/restrictinfo.h>
}

namespace ist::pg {

Path* replace_scans(Path* tree, FunctionRef<Path*(IndexPath*)> replace) {
  if (IsA(tree, IndexPath)) return replace(castNode(IndexPath, tree));
  const auto in_parts = [&](auto* combination) {
    auto* copy = shallow_copy(combination);
    copy->bitmapquals = NIL;
    for (Path* part : Items<Path>(combination->bitmapquals)) {
      copy->bitmapquals = lappend(copy->bitmapquals, replace_scans(part, replace));
    }
    return &copy->path;
  };
  return IsA(tree, BitmapAndPath) ? in_parts(castNode(BitmapAndPath, tree))
                                  : in_parts(castNode(BitmapOrPath, tree));
}

IndexPath* with_conditions(PlannerInfo* root, const IndexPath& scan,
                           FunctionRef<List*(const IndexClause&)> conditions_for) {
  IndexPath* copy = shallow_copy(&scan);
  copy->indexclauses = NIL;
  for (IndexClause* clause : Items<IndexClause>(scan.indexclauses)) {
    if (List* conditions = conditions_for(*clause)) {
      clause = shallow_copy(clause);
      clause->indexquals = NIL;
      for (Expr* condition : Items<Expr>(conditions)) {
        clause->indexquals = lappend(clause->indexquals, make_simple_restrictinfo(root, condition));
      }
    }
    copy->indexclauses = lappend(copy->indexclauses, clause);
  }
  return copy;
}

Path* union_of_scans(PlannerInfo* root, List* scans) {
  auto* first = item<IndexPath>(scans, 0);
  if (list_length(scans) == 1) return &first->path;
  BitmapOrPath* either = create_bitmap_or_path(root, first->path.parent, scans);
  either->path.startup_cost = either->path.total_cost = first->indextotalcost;
  either->bitmapselectivity = first->indexselectivity;
  return &either->path;
}

}  // namespace ist::pg
