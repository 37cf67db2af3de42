#include "pg/planner/clauses/cost_order.h"

extern "C" {
#include <optimizer/cost.h>
}

namespace ist::pg {
namespace {

double cost_of(Node* condition) {
  QualCost cost;
  cost_qual_eval_node(&cost, condition, nullptr);
  return cost.per_tuple;
}

}  // namespace

List* ordered_by_cost(const List* conditions) {
  List* ordered = NIL;
  for (Node* condition : Items(conditions)) {
    int position = list_length(ordered);
    while (position > 0 && cost_of(item(ordered, position - 1)) > cost_of(condition)) --position;
    ordered = list_insert_nth(ordered, position, condition);
  }
  return ordered;
}

}  // namespace ist::pg
