#include "pg/stats/set_sizes.h"

#include <cmath>
#include <string_view>

#include "pg/datum/datum.h"
#include "pg/server/guard.h"
#include "pg/server/sub_queries.h"
#include "pg/stats/named_row.h"
#include "pg/stats/selectivity.h"

extern "C" {
#include <parser/parsetree.h>
#include <utils/lsyscache.h>
#include <utils/selfuncs.h>
}

namespace ist::pg {
namespace {

RelOptInfo* relation_of(const PlannerInfo& root, const Var& column) {
  const bool is_listed =
      column.varlevelsup == 0 && column.varno > 0 && column.varno < root.simple_rel_array_size;
  return is_listed ? root.simple_rel_array[column.varno] : nullptr;
}

// All shares are of the tested column's rows.
class Tracer {
 public:
  Tracer(const PlannerInfo* testing, Node* set, const TestedColumn& column)
      : testing_(testing), set_type_(getBaseType(exprType(set))), column_(column) {}

  double share(PlannerInfo* root, Node* set) {
    set = without_relabeling(set);
    if (--steps_left_ < 0 || getBaseType(exprType(set)) != set_type_) return guess();
    switch (nodeTag(set)) {
      case T_Const:
        return of_value({castNode(Const, set)->constvalue, castNode(Const, set)->constisnull});
      case T_Param:
        return of_parameter(root, *castNode(Param, set));
      case T_Var:
        return of_column(root, *castNode(Var, set));
      case T_Aggref:
        return of_aggregate(root, *castNode(Aggref, set));
      case T_CoalesceExpr:
        return share(root, item(castNode(CoalesceExpr, set)->args, 0));
      case T_FuncExpr:
      case T_OpExpr:
        return of_call(root, set);
      default:
        return guess();
    }
  }

  std::optional<double> of_named_row(PlannerInfo* root, const Var& set) const {
    std::optional<double> found;
    if (const RelOptInfo* table = relation_of(*root, set)) {
      look_at_named_row(root, *table, set.varattno,
                        [&](NullableDatum value) { found = of_value(value); });
    }
    return found;
  }

 private:
  // A chain of CTEs may name each twice.
  static constexpr int kMostSteps = 64;

  double all_values() const { return column_.distinct * column_.partitions; }

  // An estimate of one row would invite a nested loop, and a cached plan outlives the set's size.
  double fewest() const { return std::min(1.0, kGuessedMembers / column_.distinct); }

  double of_guessed_members(double members) const {
    return std::max(fewest(), std::min(members / all_values(), kMostGuessedShare));
  }

  // The geometric mean of one member and all errs by the same factor either way. It is too many for
  // a join that compares all pairs, and too few for one that reads a whole table.
  double guessed_members() const { return std::sqrt(all_values()); }
  double guess() const {
    return of_guessed_members(is_for_each_row_
                                  ? std::min(guessed_members(), kGuessedMembersForEachRow)
                                  : guessed_members());
  }

  double of_counted_members(double members) const {
    const bool fits = column_.partitions == 1 && members <= 2 * column_.distinct;
    return fits ? std::clamp(members / column_.distinct, fewest(), 1.0)
                : of_guessed_members(members);
  }

  // Comparing a set with the column's histogram would read much of a large one, and cost more than
  // it gains for a small one. If the set is damaged, that is for the query to find.
  double of_value(NullableDatum value) const {
    if (value.isnull) return fewest();
    return guard([&] {
      try {
        const Set set = set_from_datum(value.value, Access::kProbe);
        const auto members = static_cast<double>(set.cardinality());
        const bool count_suffices =
            set.sliced() || column_.partitions > 1 || members <= guessed_members();
        return count_suffices ? of_counted_members(members)
                              : std::max(fewest(), column_.share_among(set));
      } catch (const Error& error) {
        if (error.kind() != ErrorKind::kDamaged) throw;
        return guess();
      }
    });
  }

  double of_output(PlannerInfo* query, AttrNumber column) {
    const TargetEntry* output =
        is_single_select(query) ? get_tle_by_resno(query->processed_tlist, column) : nullptr;
    return output != nullptr ? share(query, as_node(output->expr)) : guess();
  }

  double of_parameter(PlannerInfo* root, const Param& set) {
    if (set.paramkind != PARAM_EXEC) return guess();
    PlannerInfo* query = sub_select_of(root, set);
    if (query == nullptr) is_for_each_row_ = true;
    return of_output(query, 1);
  }

  double of_column(PlannerInfo* root, Var& set) {
    const RelOptInfo* relation = relation_of(*root, set);
    if (relation == nullptr) return guess();
    if (root == testing_ && !has_one_row(root, relation->relids)) is_for_each_row_ = true;
    if (root->simple_rte_array[set.varno]->security_barrier) return guess();
    if (const auto members = stored_members_hook(root, set)) return of_counted_members(*members);
    if (const auto named = of_named_row(root, set)) return *named;
    if (const auto sizes = guard([&] { return sizes_in(root, column_.function, as_node(&set)); })) {
      return of_guessed_members(std::clamp(guessed_members(), sizes->smallest, sizes->largest));
    }
    return of_output(select_behind(root, *relation), set.varattno);
  }

  // Empty unless the function is in the extension's schema. A namesake only spoils the estimate.
  std::string_view own_name(Oid function) const {
    const bool is_own = get_func_namespace(function) == get_func_namespace(column_.function);
    return is_own ? get_func_name(function) : "";
  }

  double of_aggregate(PlannerInfo* root, const Aggref& call) {
    int table = 0;
    if (root->parse->groupClause != NIL || list_length(call.args) != 1 ||
        !bms_get_singleton_member(root->all_baserels, &table)) {
      return guess();
    }
    const double rows = clamp_row_est(find_base_rel(root, table)->rows);
    Node* input = as_node(item<TargetEntry>(call.args, 0)->expr);
    const std::string_view name = own_name(call.aggfnoid);
    if (name == "ist_agg") {
      return of_guessed_members(
          estimate_num_groups(root, list_of({input}), rows, nullptr, nullptr));
    }
    if (name != "ist_union_agg") return guess();
    const double each = share(root, input);
    return std::max(each, std::min(rows * each, kMostGuessedShare));
  }

  // Sets are seldom independent. So what an operator leaves stays between a guess and
  // kMostGuessedShare, as far as its operands allow.
  double of_remainder(double independent, double least, double most) const {
    const double likely = std::max(guess(), std::min(independent, kMostGuessedShare));
    return std::max(least, std::min(likely, most));
  }

  double of_call(PlannerInfo* root, Node* call) {
    List* operands = arguments_of(call);
    const std::string_view name = own_name(function_of(call));
    const bool unites = name == "ist_union" || name == "ist_xor";
    if (list_length(operands) != 2 ||
        (!unites && name != "ist_intersect" && name != "ist_except")) {
      return guess();
    }
    const auto share_of = [&](Node* operand) {
      return range_of_type(exprType(operand)).has_value() ? 0 : share(root, operand);
    };
    const double a = share_of(item(operands, 0));
    const double b = share_of(item(operands, 1));
    if (name == "ist_union") return a + b - a * b;
    if (name == "ist_intersect") return of_remainder(a * b, a + b - 1, std::min(a, b));
    if (name == "ist_except") return of_remainder(a * (1 - b), a - b, a);
    return of_remainder(a + b - 2 * a * b, std::abs(a - b), a + b);
  }

  const PlannerInfo* testing_;  // the query that has the test
  Oid set_type_;
  const TestedColumn& column_;
  bool is_for_each_row_ = false;
  int steps_left_ = kMostSteps;
};

}  // namespace

double share_of_unknown_set(PlannerInfo* root, Node* set, const TestedColumn& column) {
  return Tracer(root, set, column).share(root, set);
}

std::optional<double> share_of_named_set(PlannerInfo* root, Node* set, const TestedColumn& column) {
  Node* bare = without_relabeling(set);
  if (!IsA(bare, Var)) return std::nullopt;
  return Tracer(root, set, column).of_named_row(root, *castNode(Var, bare));
}

double partitions_beside(const PlannerInfo* root, const RelOptInfo& table) {
  double partitions = 1;
  for (const RelOptInfo* child = &table; child->reloptkind == RELOPT_OTHER_MEMBER_REL;) {
    child = root->simple_rel_array[root->append_rel_array[child->relid]->parent_relid];
    partitions *= std::max(1, child->nparts);
  }
  return partitions;
}

}  // namespace ist::pg
