#include "aggregate/formula_accumulator.h"

#include <algorithm>
#include <vector>

#include "base/assert.h"
#include "formula/evaluate.h"
#include "merge/operand.h"
#include "merge/thresholds.h"
#include "parallel/cancel.h"
#include "set/algebra.h"

namespace ist {
namespace {

// Each name lets some sets wait. From this total on, all of them do so together.
constexpr std::size_t kLeastBytesToSave = std::size_t{8} << 20;

}  // namespace

template <class Step>
void FormulaAccumulator::update(Accumulator& sets, const Step& step) {
  parallel::poll_cancel();
  bytes_ -= sets.memory_bytes();
  step();
  bytes_ += sets.memory_bytes();
}

void FormulaAccumulator::add(std::uint32_t name, const Set& input, Readable readable) {
  IST_ASSERT(name < formula_->names.size());
  if (input.empty()) return;
  // The source of a small set has made room for all of it, which very many must not keep.
  const Set set = bytes_ < kLeastBytesToSave / 2 || is_streamed(input) ? input : reopened(input);
  evaluates_between_rows_ = was_evaluated_;
  const auto [entry, is_new] = sets_of_name_.try_emplace(name, SetOp::kUnion, set, readable);
  Accumulator& sets = entry->second;
  if (is_new) {
    bytes_ += sizeof(*entry) + sets.memory_bytes();
  } else {
    update(sets, [&] { sets.add(set, readable); });
  }

  if (bytes_ < std::max(kLeastBytesToSave, 3 * bytes_after_saving_)) return;
  for (auto& named : sets_of_name_) update(named.second, [&] { named.second.save_memory(); });
  bytes_after_saving_ = bytes_;
}

void FormulaAccumulator::add(FormulaAccumulator& other) {
  IST_ASSERT(formula_->text == other.formula_->text);
  for (auto& named : other.sets_of_name_) {
    other.update(named.second, [&] {
      for (const Set& set : named.second.operands()) add(named.first, set, Readable::kToTheEnd);
    });
  }
}

void FormulaAccumulator::for_each_name(FunctionRef<void(std::uint32_t, const Set&)> visit) {
  for (auto& named : sets_of_name_)
    update(named.second, [&] { visit(named.first, named.second.result()); });
}

// Does the operators as they are written, if the sets are so small that no plan could save its own
// cost. Their sizes also show that no step passes the limit on members.
std::optional<Set> FormulaAccumulator::result_without_plan() {
  if (formula_->names.size() > thresholds::kMostUnplannedUses) return std::nullopt;
  // The names, and then the clauses.
  std::vector<Set> sets;
  sets.reserve(formula_->names.size() + formula_->clauses.size());
  sets.resize(formula_->names.size());
  std::size_t uses = 0;
  std::size_t bytes = 0;
  std::uint64_t members = 0;
  for (auto& named : sets_of_name_) {
    if (named.second.has_waiting_sets()) return std::nullopt;
    Set& set = sets[named.first];
    update(named.second, [&] { set = named.second.result(); });
    uses += formula_->names[named.first].uses;
    bytes += formula_->names[named.first].uses * set.approximate_bytes();
    members += set.cardinality();
    if (uses > thresholds::kMostUnplannedUses || bytes > thresholds::kMostUnplannedBytes ||
        members > kMaxMembers) {
      return std::nullopt;
    }
  }

  const auto set_of = [&](Formula::Operand operand) -> const Set& {
    return sets[operand.index + (operand.is_name ? 0 : formula_->names.size())];
  };
  for (const Formula::Clause& clause : formula_->clauses) {
    parallel::poll_cancel();
    const auto first = std::ranges::find(clause.operands, false, &Formula::Operand::negated);
    Set result = set_of(*first);
    for (const Formula::Operand& operand : clause.operands) {
      if (&operand != &*first)
        result = combine(operand.negated ? SetOp::kExcept : clause.op, result, set_of(operand));
    }
    sets.push_back(std::move(result));
  }
  return set_of(formula_->root);
}

const Term* FormulaAccumulator::add_terms(Expression& expression) {
  std::vector<Term*> names(formula_->names.size());
  for (auto& named : sets_of_name_) {
    Accumulator& sets = named.second;
    update(sets, [&] {
      const Vector<Set> parts = sets.operands();
      // A union that is needed more than once is built. A window needs it again for each row.
      if (parts.size() > 1 && (evaluates_between_rows_ || formula_->names[named.first].uses > 1)) {
        names[named.first] = expression.add(sets.result());
      } else {
        names[named.first] = expression.add(SetOp::kUnion, parts);
      }
    });
  }

  std::vector<Term*> clauses;
  const auto term_of = [&](Formula::Operand operand) {
    return (operand.is_name ? names : clauses)[operand.index];
  };
  for (const Formula::Clause& clause : formula_->clauses) {
    parallel::poll_cancel();
    std::vector<Term*> operands;
    std::vector<Term*> excluded;
    for (const Formula::Operand operand : clause.operands)
      (operand.negated ? excluded : operands).push_back(term_of(operand));
    clauses.push_back(expression.add(clause.op, std::move(operands), std::move(excluded)));
  }
  return term_of(formula_->root);
}

Set FormulaAccumulator::result() {
  was_evaluated_ = true;
  if (std::optional<Set> set = result_without_plan()) return *std::move(set);
  Expression expression;
  return evaluate(expression, add_terms(expression), Build::kWhenNeeded);
}

std::uint64_t FormulaAccumulator::cardinality() {
  was_evaluated_ = true;
  if (const std::optional<Set> set = result_without_plan()) return set->cardinality();
  Expression expression;
  return count_members(expression, add_terms(expression));
}

}  // namespace ist
