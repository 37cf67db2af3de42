// An operator that does not suit a pass is evaluated in steps, each an operator on two sets.
#include "formula/evaluate.h"

#include <optional>
#include <unordered_map>
#include <utility>

#include "base/assert.h"
#include "formula/pass.h"
#include "merge/thresholds.h"
#include "parallel/cancel.h"
#include "set/algebra.h"

namespace ist {
namespace {

// It is left to the caller, who may want only its size.
struct LastStep {
  SetOp op;
  Set a;
  Set b;
};

Set result_of(const LastStep& step, Build build) {
  return combine_once(step.op, step.a, step.b, build);
}

std::uint64_t size_of(const LastStep& step) {
  const std::uint64_t common = intersection_size(step.a, step.b);
  const std::uint64_t size = (keeps_common(step.op) ? common : 0) +
                             (keeps_left_only(step.op) ? step.a.cardinality() - common : 0) +
                             (keeps_right_only(step.op) ? step.b.cardinality() - common : 0);
  if (size > kMaxMembers) throw_too_many_members();
  return size;
}

// Combines sets of about equal size, as a binary counter carries. So each byte is merged O(log n)
// times, and the sets that wait are together only a few times as large as the largest.
class WaitingSets {
 public:
  explicit WaitingSets(SetOp op) : op_(op) {}

  bool empty() const { return sets_.empty(); }
  const Set& top() const { return sets_.back(); }
  void pop() { sets_.pop_back(); }

  // Does the steps that are due before a set of that size comes.
  void prepare_for(double bytes) {
    while (sets_.size() > 1) {
      const auto below = static_cast<double>(sets_[sets_.size() - 2].approximate_bytes());
      if (below > bytes && below > 1.5 * static_cast<double>(top().approximate_bytes())) return;
      step();
    }
  }

  void push(Set set) {
    prepare_for(static_cast<double>(set.approximate_bytes()));
    sets_.push_back(std::move(set));
  }

  // The next set will be subtracted from the result so far.
  void prepare_to_exclude() {
    while (sets_.size() > 1) step();
    op_ = SetOp::kExcept;
  }

  LastStep finish() {
    while (sets_.size() > 2) step();
    if (sets_.size() == 1 || (op_ == SetOp::kIntersect && top().empty()))
      return {SetOp::kUnion, top(), Set()};
    return {op_, sets_[0], sets_[1]};
  }

 private:
  void step() {
    parallel::poll_cancel();
    const Set right = std::move(sets_.back());
    sets_.pop_back();
    sets_.back() = result_of({op_, sets_.back(), right}, Build::kNow);
  }

  SetOp op_;
  std::vector<Set> sets_;
};

// Has a stack of its own, since a formula may be nested deeper than a thread's stack allows.
class Steps {
 public:
  LastStep run(const Term& root) {
    enter(root, std::nullopt);
    for (;;) {
      parallel::poll_cancel();
      Level& level = levels_.back();
      if (level.taken < level.term->operands.size() + level.term->excluded.size()) {
        take_operand(level);
        continue;
      }
      LastStep last = level.sets.finish();
      levels_.pop_back();
      if (levels_.empty()) return last;
      levels_.back().sets.push(result_of(last, Build::kNow));
    }
  }

 private:
  // The only members of a term that matter, if they are few enough to save work.
  using Candidates = std::optional<Set>;

  struct Level {
    const Term* term;
    Candidates candidates;
    WaitingSets sets;
    std::size_t taken = 0;
  };

  void enter(const Term& term, Candidates candidates) {
    Level& level = levels_.emplace_back(Level{&term, {}, WaitingSets(term.op)});
    if (term.op == SetOp::kIntersect && candidates) {
      level.sets.push(*candidates);
    } else {
      level.candidates = std::move(candidates);
    }
  }

  // May enter a level, which moves this one.
  void take_operand(Level& level) {
    const Term& term = *level.term;
    const std::size_t index = level.taken++;
    const bool is_excluded = index >= term.operands.size();
    const Term& operand =
        *(is_excluded ? term.excluded[index - term.operands.size()] : term.operands[index]);

    Candidates candidates = level.candidates;
    if (term.op == SetOp::kIntersect && !level.sets.empty()) {
      if (is_excluded) {
        level.sets.prepare_to_exclude();
      } else {
        level.sets.prepare_for(operand.estimate.most_bytes);
      }
      if (level.sets.top().empty()) return;
      if (!operand.is_input() && suits_narrowing(estimate_of(level.sets.top()), operand.estimate)) {
        candidates = level.sets.top();
        if (!is_excluded) level.sets.pop();
      }
    }

    if (operand.is_input()) {
      const Set set = open_input(operand);
      level.sets.push(candidates ? combine(SetOp::kIntersect, *candidates, set) : set);
    } else if (!candidates && suits_pass(operand.estimate, Wanted::kSet)) {
      level.sets.push(evaluate_in_one_pass(operand, Build::kNow));
    } else {
      enter(operand, std::move(candidates));
    }
  }

  // A set is read for one step and then freed, unless another step will need it.
  Set open_input(const Term& input) {
    if (const auto kept = kept_.find(&input); kept != kept_.end()) return kept->second;
    Set set = for_one_read(input.set);
    if (input.uses > 1 && kept_bytes_ + set.unread_bytes() <= thresholds::kMostKeptBytes) {
      kept_.emplace(&input, set);
      kept_bytes_ += set.unread_bytes();
    }
    return set;
  }

  std::vector<Level> levels_;
  std::unordered_map<const Term*, Set> kept_;
  std::size_t kept_bytes_ = 0;
};

}  // namespace

Set evaluate(Expression& expression, const Term* root, Build build) {
  if (root == nullptr || root->is_input()) return root == nullptr ? Set() : for_one_read(root->set);
  expression.plan();
  return suits_pass(root->estimate, Wanted::kSet) ? evaluate_in_one_pass(*root, build)
                                                  : result_of(Steps().run(*root), build);
}

std::uint64_t count_members(Expression& expression, const Term* root) {
  if (root == nullptr || root->is_input()) return root == nullptr ? 0 : root->set.cardinality();
  expression.plan();
  return suits_pass(root->estimate, Wanted::kCount) ? count_in_one_pass(*root)
                                                    : size_of(Steps().run(*root));
}

Set combine_many(SetOp op, std::span<const Set> sets, Build build) {
  IST_ASSERT(!sets.empty());
  if (sets.size() == 2) {
    return (build == Build::kNow ? combine : combine_for_storing)(op, for_one_read(sets[0]),
                                                                  for_one_read(sets[1]));
  }
  Expression expression;
  return evaluate(expression, expression.add(op, sets), build);
}

std::uint64_t count_combined(SetOp op, std::span<const Set> sets) {
  IST_ASSERT(!sets.empty());
  Expression expression;
  return count_members(expression, expression.add(op, sets));
}

}  // namespace ist
