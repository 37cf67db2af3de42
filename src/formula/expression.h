// A tree of operators on many sets.
#pragma once

#include <cstdint>
#include <deque>
#include <span>
#include <vector>

#include "formula/estimate.h"
#include "tree/set.h"

namespace ist {

// A set (an input), or an operator on two terms or more. No term is known to be empty.
struct Term {
  bool is_input() const { return operands.empty(); }

  Set set;
  SetOp op = SetOp::kUnion;  // not kExcept
  std::vector<Term*> operands;
  std::vector<Term*> excluded;  // from an intersection

  // Expression::plan() sets these.
  Estimate estimate;
  std::uint32_t uses = 0;  // of an input
};

// Owns the terms. A null term stands for the empty set.
class Expression {
 public:
  // The set borrows nothing, but it may be unread. The term may be used any number of times.
  Term* add(const Set& set);
  // The term may be used once. Nested operators of one kind become one.
  Term* add(SetOp op, std::vector<Term*> operands, std::vector<Term*> excluded = {});
  // The operator on one set or more.
  Term* add(SetOp op, std::span<const Set> sets);

  // Estimates each term, and orders and groups its operands. Call it once, after all are added.
  void plan();

 private:
  Term* append(SetOp op, std::vector<Term*> operands, std::vector<Term*> excluded = {});
  Term* planned_group(SetOp op, std::vector<Term*> operands);
  void plan_union(Term& term);
  void group_dense_operands(Term& term);
  void group_to_fit_passes(Term& term);
  void plan_intersection(Term& term);

  std::deque<Term> terms_;  // operands before their operators, until plan() adds groups
};

}  // namespace ist
