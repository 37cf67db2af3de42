#include "pg/planner/stand_ins.h"

#include <utility>

#include "pg/executor/list_limit.h"
#include "pg/planner/clauses/conditions.h"

extern "C" {
#include <optimizer/paths.h>
}

namespace ist::pg {
namespace {

std::optional<Membership> as_constant_test(Node* part) {
  const std::optional<Membership> test = as_membership(part);
  return test.has_value() && IsA(test->set, Const) ? test : std::nullopt;
}

Node* with_its_bounds(const Membership& test) {
  Node* original = as_contained_by(test);
  const std::optional<Run> bounds =
      members_of(*castNode(Const, test.set), exprType(test.integer)).bounds;
  if (original == nullptr) return nullptr;
  return as_node(make_andclause(lcons(original, between(test.integer, bounds))));
}

bool is_in_open_predicate(const RelOptInfo& table, Node* integer) {
  for (const IndexOptInfo* index : Items<IndexOptInfo>(table.indexlist)) {
    if (!index->predOK &&
        any_node(as_node(index->indpred), [&](Node* node) { return equal(node, integer); })) {
      return true;
    }
  }
  return false;
}

// The most columns in an index that has this one. 0 if there is none.
int widest_index_on(const RelOptInfo& table, Node* integer) {
  int widest = 0;
  for (IndexOptInfo* index : Items<IndexOptInfo>(table.indexlist)) {
    for (int column = 0; column < index->nkeycolumns; ++column) {
      if (match_index_to_operand(integer, column, index)) {
        widest = std::max(widest, index->nkeycolumns);
      }
    }
  }
  return widest;
}

// On one column, index_conditions() has offered a list or a range already, and only several ranges
// are new. On several, a list may be what lets the search use them all.
Node* for_search_below_or(const RelOptInfo& table, const Membership& test) {
  const int columns = widest_index_on(table, test.integer);
  if (columns == 0) return nullptr;
  const Const& set = *castNode(Const, test.set);
  const ConstantMembers members = members_of(set, exprType(test.integer));
  const bool is_short = members.count <= most_listed_members(0);
  if (columns > 1 && is_short) return among_members(test.integer, set);
  if (columns == 1 && (is_short || members.is_one_run())) return nullptr;
  if (Node* ranges = spelled_out(test.integer, set)) return ranges;
  const bool is_worth_listing = columns > 1 && members.count <= most_listed_members(table.tuples);
  return is_worth_listing ? among_members(test.integer, set) : nullptr;
}

// For a proof: a test of a constant set, or its negation, if `is_wanted` takes the test's integer.
Node* for_proof(Node* part, FunctionRef<bool(Node* integer)> is_wanted) {
  const std::optional<Membership> negated = as_negated_constant_test(part);
  const std::optional<Membership> test = negated.has_value() ? negated : as_constant_test(part);
  if (!test.has_value() || !is_wanted(without_relabeling(test->integer))) return nullptr;
  const Const& set = *castNode(Const, test->set);
  if (negated.has_value()) return spelled_out_negation(test->integer, set);
  Node* exact = spelled_out(test->integer, set);
  return exact != nullptr ? exact : with_its_bounds(*test);
}

// A predicate may have a set too, and PostgreSQL can compare two lists.
IndexOptInfo* copy_with_spelled_predicate(const IndexOptInfo* index) {
  IndexOptInfo* copy = shallow_copy(index);
  if (index->indpred == NIL || index->predOK) return copy;
  copy->indpred = make_ands_implicit(as_expr(with_equivalents(
      as_node(make_ands_explicit(index->indpred)), [](Node* part, bool /*is_below_or*/) {
        return for_proof(part, [](Node* /*integer*/) { return true; });
      })));
  return copy;
}

}  // namespace

Node* with_equivalents(Node* condition, Equivalent equivalent, bool is_below_or) {
  if (!is_andclause(condition) && !is_orclause(condition)) {
    Node* replacement = equivalent(condition, is_below_or);
    return replacement != nullptr ? replacement : condition;
  }
  const BoolExpr& logic = *castNode(BoolExpr, condition);
  List* parts = NIL;
  bool has_changed = false;
  for (Node* part : Items(logic.args)) {
    Node* written = with_equivalents(part, equivalent, is_below_or || logic.boolop == OR_EXPR);
    has_changed = has_changed || written != part;
    parts = add_part(logic.boolop, parts, written);
  }
  return has_changed ? as_node(makeBoolExpr(logic.boolop, parts, -1)) : condition;
}

void search_with_stand_ins(PlannerInfo* root, RelOptInfo* table,
                           FunctionRef<Node*(RestrictInfo&)> rewrite, FunctionRef<void()> search) {
  List* clauses = NIL;
  bool has_stand_ins = false;
  for (RestrictInfo* clause : Items<RestrictInfo>(table->baserestrictinfo)) {
    Node* written = clause->pseudoconstant ? as_node(clause->clause) : rewrite(*clause);
    if (written == as_node(clause->clause)) {
      clauses = lappend(clauses, clause);
      continue;
    }
    has_stand_ins = true;
    for (Expr* part : Items<Expr>(make_ands_implicit(as_expr(written)))) {
      clauses = lappend(clauses, versions::restriction(root, part, clause->security_level));
    }
  }
  if (!has_stand_ins) return;
  List* indexes = NIL;
  for (const IndexOptInfo* index : Items<IndexOptInfo>(table->indexlist)) {
    indexes = lappend(indexes, copy_with_spelled_predicate(index));
  }
  List* own_clauses = std::exchange(table->baserestrictinfo, clauses);
  List* own_indexes = std::exchange(table->indexlist, indexes);
  check_index_predicates(root, table);
  search();
  table->baserestrictinfo = own_clauses;
  table->indexlist = own_indexes;
}

void search_with_sets_spelled_out(PlannerInfo* root, RelOptInfo* table,
                                  FunctionRef<void()> search) {
  if (table->indexlist == NIL) return;
  const auto equivalent = [&](Node* part, bool is_below_or) -> Node* {
    const auto may_prove = [&](Node* integer) { return is_in_open_predicate(*table, integer); };
    if (Node* written = for_proof(part, may_prove)) return written;
    const std::optional<Membership> test = is_below_or ? as_constant_test(part) : std::nullopt;
    return test.has_value() ? for_search_below_or(*table, *test) : nullptr;
  };
  search_with_stand_ins(
      root, table,
      [&](RestrictInfo& clause) { return with_equivalents(as_node(clause.clause), equivalent); },
      search);
}

}  // namespace ist::pg
