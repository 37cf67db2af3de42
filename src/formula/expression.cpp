#include "formula/expression.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "merge/operand.h"
#include "parallel/cancel.h"

namespace ist {
namespace {

using Terms = std::vector<Term*>;

// The shorter list is the one that is copied, so deep nesting does not take quadratic time.
void move_into(Terms& target, Terms& source) {
  if (target.size() < source.size()) target.swap(source);
  target.insert(target.end(), source.begin(), source.end());
  source = Terms();
}

// Replaces each term that has that operator with its operands. What those exclude goes to
// `excluded`. Such a term is left with no operands and no set.
Terms flattened(SetOp op, const Terms& terms, Terms& excluded) {
  Terms flat;
  flat.reserve(terms.size());
  for (Term* term : terms) {
    if (term == nullptr) continue;
    if (term->is_input() || term->op != op) {
      flat.push_back(term);
    } else {
      move_into(flat, term->operands);
      move_into(excluded, term->excluded);
    }
  }
  return flat;
}

// Keeps the first use of each input.
void drop_repeats(Terms& terms) {
  std::erase_if(terms, [](Term* term) { return std::exchange(term->uses, 1) != 0; });
  for (Term* term : terms) term->uses = 0;
}

void put_in_order(SetOp op, Terms& terms) {
  std::ranges::stable_sort(terms, [&](const Term* a, const Term* b) {
    return goes_before(op, a->estimate, b->estimate);
  });
}

std::vector<const Estimate*> estimates_of(const Terms& terms) {
  std::vector<const Estimate*> estimates(terms.size());
  std::ranges::transform(terms, estimates.begin(), [](Term* term) { return &term->estimate; });
  return estimates;
}

}  // namespace

Term* Expression::add(const Set& set) {
  if (set.empty()) return nullptr;
  Term& term = terms_.emplace_back();
  term.set = set;
  return &term;
}

Term* Expression::add(SetOp op, Terms operands, Terms excluded) {
  IST_ASSERT(op == SetOp::kIntersect ? !operands.empty()
                                     : op != SetOp::kExcept && excluded.empty());
  if (op == SetOp::kIntersect && std::ranges::count(operands, nullptr) != 0) return nullptr;
  Terms none;
  excluded = flattened(SetOp::kUnion, excluded, none);
  operands = flattened(op, operands, excluded);
  if (operands.size() + excluded.size() <= 1) return operands.empty() ? nullptr : operands.front();
  return append(op, std::move(operands), std::move(excluded));
}

Term* Expression::add(SetOp op, std::span<const Set> sets) {
  if (sets.size() == 1) return add(sets.front());
  Terms operands;
  operands.reserve(sets.size());
  for (const Set& set : sets) operands.push_back(add(set));
  return add(op, std::move(operands));
}

Term* Expression::append(SetOp op, Terms operands, Terms excluded) {
  Term& term = terms_.emplace_back();
  term.op = op;
  term.operands = std::move(operands);
  term.excluded = std::move(excluded);
  return &term;
}

void Expression::plan() {
  const std::size_t count = terms_.size();
  for (std::size_t i = 0; i < count; ++i) {
    parallel::poll_cancel();
    Term& term = terms_[i];
    if (term.is_input()) {
      // The source of a small set makes room for all of it at its first read.
      if (!term.set.empty())
        term.estimate = estimate_of(is_streamed(term.set) ? term.set : for_one_read(term.set));
      continue;
    }
    if (term.op != SetOp::kXor) drop_repeats(term.operands);
    drop_repeats(term.excluded);
    if (term.op == SetOp::kIntersect) {
      plan_intersection(term);
    } else {
      plan_union(term);
    }
  }
  for (const Term& term : terms_) {
    for (Term* operand : term.operands) ++operand->uses;
    for (Term* operand : term.excluded) ++operand->uses;
  }
}

Term* Expression::planned_group(SetOp op, Terms operands) {
  if (operands.size() == 1) return operands.front();
  Term* group = append(op, std::move(operands));
  plan_union(*group);
  return group;
}

void Expression::plan_union(Term& term) {
  term.estimate = estimate_of_union(estimates_of(term.operands));
  if (suits_pass(term.estimate, Wanted::kSet)) return;
  group_dense_operands(term);
  put_in_order(term.op, term.operands);
  group_to_fit_passes(term);
  term.estimate = estimate_of_union(estimates_of(term.operands));
}

// One sparse operand must not keep all the others from a pass.
void Expression::group_dense_operands(Term& term) {
  Terms dense;
  Terms others;
  for (Term* operand : term.operands)
    (is_dense(operand->estimate) ? dense : others).push_back(operand);
  if (dense.size() <= 2 || others.empty()) return;
  const Estimate together = estimate_of_union(estimates_of(dense));
  if (fits_pass(together.held_bytes) && !suits_pass(together, Wanted::kSet)) return;
  others.push_back(planned_group(term.op, std::move(dense)));
  term.operands = std::move(others);
}

void Expression::group_to_fit_passes(Term& term) {
  if (fits_pass(term.estimate.held_bytes)) return;
  Terms groups;
  Terms group;
  std::size_t held = 0;
  for (Term* operand : term.operands) {
    if (!group.empty() && !fits_pass(held + operand->estimate.held_bytes)) {
      groups.push_back(planned_group(term.op, std::exchange(group, {})));
      held = 0;
    }
    group.push_back(operand);
    held += operand->estimate.held_bytes;
  }
  groups.push_back(planned_group(term.op, std::move(group)));
  term.operands = std::move(groups);
}

void Expression::plan_intersection(Term& term) {
  put_in_order(SetOp::kIntersect, term.operands);
  const std::vector<const Estimate*> operands = estimates_of(term.operands);
  if (suits_uniting_first(estimate_of_intersection(operands, {}), estimates_of(term.excluded)))
    term.excluded = {planned_group(SetOp::kUnion, std::move(term.excluded))};
  term.estimate = estimate_of_intersection(operands, estimates_of(term.excluded));
}

}  // namespace ist
