#include "pg/planner/row_security.h"

#include "pg/planner/clauses/catalog.h"
#include "pg/planner/hooks.h"
#include "pg/planner/stand_ins.h"
#include "pg/server/repeatable.h"

extern "C" {
#include <catalog/pg_type_d.h>
#include <optimizer/clauses.h>
#include <optimizer/restrictinfo.h>
#include <utils/lsyscache.h>

Datum ist_leakproof_int2_member(FunctionCallInfo fcinfo);
Datum ist_leakproof_int4_member(FunctionCallInfo fcinfo);
Datum ist_leakproof_int8_member(FunctionCallInfo fcinfo);
}

namespace ist::pg {
namespace {

bool has_safe_set(const Membership& test) {
  return !contain_vars_of_level(test.set, 0) && is_repeatable(test.set);
}

// Null under an older catalog. The user must be allowed to call the function that it replaces.
Node* leakproof_call(PlannerInfo* root, const Membership& test) {
  const Oid type = exprType(test.integer);
  const PGFunction implementation = type == INT8OID   ? ist_leakproof_int8_member
                                    : type == INT4OID ? ist_leakproof_int4_member
                                                      : ist_leakproof_int2_member;
  if (!may_execute(root, test.function)) return nullptr;
  return call_of(root, test.function, {"ist_leakproof_member", implementation},
                 list_of({test.integer, test.set}));
}

bool is_column_of_barrier_view(const PlannerInfo* root, Node* integer) {
  if (root == nullptr || root->parse == nullptr || !IsA(without_relabeling(integer), Var)) {
    return false;
  }
  const Var& column = *castNode(Var, without_relabeling(integer));
  List* tables = root->parse->rtable;
  return column.varlevelsup == 0 && column.varno >= 1 && column.varno <= list_length(tables) &&
         item<RangeTblEntry>(tables, column.varno - 1)->security_barrier;
}

}  // namespace

bool is_leakproof_member(Oid function) {
  return is_implemented_by(function, ist_leakproof_int8_member) ||
         is_implemented_by(function, ist_leakproof_int4_member) ||
         is_implemented_by(function, ist_leakproof_int2_member);
}

bool must_not_leak(const RestrictInfo& clause, const RelOptInfo& table) {
  return clause.security_level > table.baserestrict_min_security ||
         is_leakproof_member(function_of(as_node(clause.clause)));
}

List* promote_memberships(RelOptInfo* table) {
  List* promoted = NIL;
  for (List* clauses : {table->baserestrictinfo, table->joininfo}) {
    for (RestrictInfo* clause : Items<RestrictInfo>(clauses)) {
      if (restriction_is_securely_promotable(clause, table)) continue;
      // The scan reads the integer from the index, so it may even be an expression that can leak.
      if (!as_membership(as_node(clause->clause)).has_value()) continue;
      clause->leakproof = true;
      promoted = lappend(promoted, clause);
    }
  }
  return promoted;
}

void demote(List* clauses) {
  for (RestrictInfo* clause : Items<RestrictInfo>(clauses)) clause->leakproof = false;
}

void search_with_leakproof_tests(PlannerInfo* root, RelOptInfo* table, FunctionRef<void()> search) {
  const auto leakproof_test = [&](Node* part, bool /*is_below_or*/) {
    const std::optional<Membership> test = as_membership(part);
    return test.has_value() && has_safe_set(*test) ? leakproof_call(root, *test) : nullptr;
  };
  const auto rewrite = [&](RestrictInfo& clause) {
    Node* own = as_node(clause.clause);
    if (restriction_is_securely_promotable(&clause, table)) return own;
    Node* written = with_equivalents(own, leakproof_test);
    return contain_leaked_vars(written) ? own : written;
  };
  search_with_stand_ins(root, table, rewrite, search);
}

Node* simplify_for_security(const SupportRequestSimplify& request) {
  const std::optional<Membership> test = as_membership(as_node(request.fcall));
  if (!test.has_value()) return nullptr;
  if (!is_leakproof_member(test->function)) {
    const bool applies = set_scan_enabled &&
                         is_column_of_barrier_view(request.root, test->integer) &&
                         has_safe_set(*test);
    return applies ? leakproof_call(request.root, *test) : nullptr;
  }
  if (has_safe_set(*test)) return nullptr;
  Node* ordinary = as_contained_by(*test);
  if (ordinary == nullptr) elog(ERROR, "the operator <@ of extension \"ist\" is missing");
  return ordinary;
}

}  // namespace ist::pg
