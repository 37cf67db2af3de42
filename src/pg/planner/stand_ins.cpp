#include "pg/planner/stand_ins.h"

#include <utility>

#include "pg/planner/conditions.h"

extern "C" {
#include <optimizer/paths.h>
}

namespace ist::pg {
namespace {

// As a list or as a few ranges. Null for a set that is too large for both.
Node* spelled_out(const Membership& test) {
  // PostgreSQL proves nothing from a longer list.
  constexpr std::uint64_t kMostMembers = 100;
  constexpr std::size_t kMostRanges = 16;
  const Const& set = *castNode(Const, test.set);
  if (members_of(set, exprType(test.integer)).count <= kMostMembers) {
    return among_members(test.integer, set);
  }
  return in_ranges(test.integer, set, kMostRanges);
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

bool is_index_key(const RelOptInfo& table, Node* integer) {
  for (IndexOptInfo* index : Items<IndexOptInfo>(table.indexlist)) {
    for (int column = 0; column < index->nkeycolumns; ++column) {
      if (match_index_to_operand(integer, column, index)) return true;
    }
  }
  return false;
}

// A predicate may have a set too, and PostgreSQL can compare two lists.
IndexOptInfo* copy_with_spelled_predicate(const IndexOptInfo* index) {
  IndexOptInfo* copy = shallow_copy(index);
  if (index->indpred == NIL || index->predOK) return copy;
  copy->indpred = make_ands_implicit(as_expr(with_equivalents(
      as_node(make_ands_explicit(index->indpred)), [](const Membership& test, bool /*below_or*/) {
        return IsA(test.set, Const) ? spelled_out(test) : nullptr;
      })));
  return copy;
}

}  // namespace

Node* with_equivalents(Node* condition, Equivalent equivalent, bool is_below_or) {
  if (const std::optional<Membership> test = as_membership(condition)) {
    Node* replacement = equivalent(*test, is_below_or);
    return replacement != nullptr ? replacement : condition;
  }
  if (!is_andclause(condition) && !is_orclause(condition)) return condition;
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
      clauses = lappend(clauses, versions::clause_like(root, *clause, part));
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
  const auto equivalent = [&](const Membership& test, bool is_below_or) -> Node* {
    if (!IsA(test.set, Const)) return nullptr;
    if (is_in_open_predicate(*table, without_relabeling(test.integer))) {
      Node* exact = spelled_out(test);
      return exact != nullptr ? exact : with_its_bounds(test);
    }
    return is_below_or && is_index_key(*table, test.integer) ? spelled_out(test) : nullptr;
  };
  search_with_stand_ins(
      root, table,
      [&](RestrictInfo& clause) { return with_equivalents(as_node(clause.clause), equivalent); },
      search);
}

}  // namespace ist::pg
