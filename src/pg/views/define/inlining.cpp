#include "pg/views/define/inlining.h"

extern "C" {
#include <optimizer/clauses.h>
#include <parser/parsetree.h>
}

namespace ist::pg::views {

Query* inlined_body(List* functions) {
  auto* root = makeNode(PlannerInfo);
  root->glob = makeNode(PlannerGlobal);
  auto* range = makeNode(RangeTblEntry);
  range->rtekind = RTE_FUNCTION;
  range->functions = functions;
  return inline_set_returning_function(root, range);
}

Oid merged_function(const Definition& definition) {
  for (const auto* from : Items<FromItem>(definition.from)) {
    if (rt_fetch(from->index, definition.query->rtable)->funcordinality) continue;
    const Query* body = inlined_body(from->functions);
    if (body != nullptr && forbidden_clause(*body) == nullptr && !body->hasTargetSRFs &&
        !body->hasAggs && body->groupClause == NIL) {
      return function_of(item<RangeTblFunction>(from->functions, 0)->funcexpr);
    }
  }
  return InvalidOid;
}

}  // namespace ist::pg::views
