#include "pg/server/sub_queries.h"

extern "C" {
#include <optimizer/tlist.h>
#include <utils/lsyscache.h>
}

namespace ist::pg {
namespace {

PlannerInfo* cte_of(PlannerInfo* root, const RangeTblEntry& entry) {
  for (Index up = 0; root != nullptr && up < entry.ctelevelsup; ++up) root = root->parent_root;
  if (root == nullptr || entry.self_reference) return nullptr;
  for (int i = 0; i < list_length(root->cte_plan_ids); ++i) {
    const int plan = list_nth_int(root->cte_plan_ids, i);
    if (plan > 0 &&
        strcmp(item<CommonTableExpr>(root->parse->cteList, i)->ctename, entry.ctename) == 0) {
      return item<PlannerInfo>(root->glob->subroots, plan - 1);
    }
  }
  return nullptr;
}

// A collation that ignores case may match several rows of a unique index.
bool compares_exactly(const RelOptInfo& table) {
  for (const RestrictInfo* clause : Items<RestrictInfo>(table.baserestrictinfo)) {
    const Oid collation = exprInputCollation(as_node(clause->clause));
    if (collation != InvalidOid && !get_collation_isdeterministic(collation)) return false;
  }
  return true;
}

class RowProof {
 public:
  bool of_join(PlannerInfo* root, Relids relations) {
    for (const SpecialJoinInfo* join : Items<SpecialJoinInfo>(root->join_info_list)) {
      if (join->jointype == JOIN_FULL) return false;
    }
    for (int i = -1; (i = bms_next_member(relations, i)) >= 0;) {
      // From PostgreSQL 16 on, outer joins have numbers among them.
      if (root->simple_rte_array[i]->rtekind == RTE_JOIN) continue;
      if (--steps_left_ < 0 || !of_relation(root, root->simple_rel_array[i])) return false;
    }
    return true;
  }

 private:
  // A chain of CTEs may name each twice.
  static constexpr int kMostSteps = 64;

  bool of_relation(PlannerInfo* root, RelOptInfo* relation) {
    if (relation == nullptr) return false;
    const RangeTblEntry& entry = *root->simple_rte_array[relation->relid];
    switch (entry.rtekind) {
      case RTE_RESULT:
        return true;
      case RTE_RELATION:
        return !entry.inh && compares_exactly(*relation) &&
               relation_has_unique_index_for(root, relation, NIL, NIL, NIL);
      case RTE_FUNCTION:
        for (const RangeTblFunction* function : Items<RangeTblFunction>(entry.functions)) {
          if (expression_returns_set(function->funcexpr)) return false;
        }
        return true;
      case RTE_CTE:
      case RTE_SUBQUERY:
        return of_query(select_behind(root, *relation));
      default:
        return false;
    }
  }

  bool of_query(PlannerInfo* query) {
    if (query == nullptr) return false;
    const Query& text = *query->parse;
    if (text.hasTargetSRFs || text.groupingSets != NIL) return false;
    // The order of the groups leaves out each key that a condition fixes.
    const bool is_one_group = text.groupClause != NIL ? grouping_is_sortable(text.groupClause) &&
                                                            query->group_pathkeys == NIL
                                                      : text.hasAggs;
    if (is_one_group) return true;
    // The planner does not list the relation of a SELECT without FROM.
    if (query->all_baserels == nullptr) {
      const List* from = text.jointree->fromlist;
      return list_length(from) == 1 && IsA(item(from, 0), RangeTblRef) &&
             query->simple_rte_array[item<RangeTblRef>(from, 0)->rtindex]->rtekind == RTE_RESULT;
    }
    return of_join(query, query->all_baserels);
  }

  int steps_left_ = kMostSteps;
};

}  // namespace

PlannerInfo* sub_select_of(PlannerInfo* root, const Param& parameter) {
  for (const PlannerInfo* level = root; level != nullptr; level = level->parent_root) {
    for (const SubPlan* plan : Items<SubPlan>(level->init_plans)) {
      if (plan->subLinkType == EXPR_SUBLINK && linitial_int(plan->setParam) == parameter.paramid) {
        return item<PlannerInfo>(root->glob->subroots, plan->plan_id - 1);
      }
    }
  }
  return nullptr;
}

bool is_single_select(const PlannerInfo* query) {
  return query != nullptr && query->parse->commandType == CMD_SELECT &&
         query->parse->setOperations == nullptr;
}

PlannerInfo* select_behind(PlannerInfo* root, const RelOptInfo& relation) {
  const RangeTblEntry& entry = *root->simple_rte_array[relation.relid];
  PlannerInfo* query = entry.rtekind == RTE_CTE ? cte_of(root, entry) : relation.subroot;
  return is_single_select(query) ? query : nullptr;
}

bool has_one_row(PlannerInfo* root, Relids relations) {
  return RowProof().of_join(root, relations);
}

}  // namespace ist::pg
