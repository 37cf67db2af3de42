#include "formula/pass.h"

#include <algorithm>
#include <atomic>
#include <deque>
#include <memory>
#include <optional>

#include "base/assert.h"
#include "formula/stripe.h"
#include "formula/task_leaves.h"
#include "merge/thresholds.h"
#include "parallel/cancel.h"
#include "parallel/handover.h"
#include "parallel/parallel_for.h"
#include "parallel/read_ahead.h"
#include "tree/deferred_tree.h"

namespace ist {
namespace {

// A term, with a number for each input.
struct Gate {
  bool is_input() const { return operands.empty(); }

  SetOp op = SetOp::kUnion;
  std::size_t input = 0;
  std::vector<Gate> operands;
  std::vector<Gate> excluded;
};

// The stripes of one task.
class Task {
 public:
  Task(const TaskLeaves& leaves, Run range, std::size_t stripe_blocks)
      : leaves_(leaves),
        range_(range),
        stripe_blocks_(std::min<std::uint64_t>(
            stripe_blocks, distance(range.first, range.last) / kBlockKeys + 1)) {}

  // Visits the result, in ascending stripes. Gaps between them cost nothing.
  void run(const Gate& root, FunctionRef<void(const Stripe&)> visit) {
    for (std::optional<Key> next = next_member(root, range_.first); next && *next <= range_.last;) {
      const Key first = block_start(*next);
      const Key last =
          advance(first, std::min(stripe_blocks_ * kBlockKeys - 1, distance(first, range_.last)));
      visit(evaluate(root, 0, {first, last}, nullptr));
      if (last == range_.last) return;
      next = next_member(root, last + 1);
    }
  }

 private:
  // As TaskLeaves::next_member(), but exact only to the block.
  std::optional<Key> next_member(const Gate& gate, Key key) const {
    if (gate.is_input()) return leaves_.next_member(gate.input, key);
    std::optional<Key> next;
    for (const Gate& operand : gate.operands) {
      const std::optional<Key> own = next_member(operand, key);
      if (gate.op == SetOp::kIntersect) {
        if (!own) return std::nullopt;
        next = key = *own;
      } else if (own) {
        next = std::min(next.value_or(kMaxKey), *own);
        if (*next <= block_end(key)) break;
      }
    }
    return next;
  }

  // Into the stripe of that level. Those below it are scratch space.
  const Stripe& evaluate(const Gate& gate, std::size_t level, Run keys, const Stripe* wanted) {
    if (level == stripes_.size()) stripes_.emplace_back(stripe_blocks_);
    Stripe& result = stripes_[level];
    result.reset(keys);
    if (gate.is_input() || gate.op != SetOp::kIntersect) {
      apply(gate.op == SetOp::kXor ? BitOp::kXor : BitOp::kOr, gate, level, wanted);
      return result;
    }
    apply(BitOp::kOr, gate.operands.front(), level, wanted);
    for (std::size_t i = 1; i < gate.operands.size() && !result.is_unused(); ++i)
      result.apply(BitOp::kAnd, evaluate(gate.operands[i], level + 1, keys, &result));
    for (std::size_t i = 0; i < gate.excluded.size() && !result.is_unused(); ++i)
      apply(BitOp::kAndNot, gate.excluded[i], level, &result);
    return result;
  }

  // Changes the stripe of that level by the gate's members.
  void apply(BitOp op, const Gate& gate, std::size_t level, const Stripe* wanted) {
    Stripe& target = stripes_[level];
    const Run keys = target.keys();
    if (gate.is_input()) {
      parallel::poll_cancel();
      const std::span<const Leaf> leaves = leaves_.from(gate.input, keys.first);
      for (std::size_t i = 0; i < leaves.size() && leaves[i].first <= keys.last; ++i) {
        // Another CPU may have read it from storage.
        if (i + 1 < leaves.size() && leaves[i].last <= keys.last)
          parallel::prefetch(leaves[i + 1].bytes());
        target.apply(op, leaves[i], wanted);
      }
    } else if (gate.op == (op == BitOp::kXor ? SetOp::kXor : SetOp::kUnion)) {
      for (const Gate& operand : gate.operands) apply(op, operand, level, wanted);
    } else {
      target.apply(op, evaluate(gate, level + 1, keys, wanted));
    }
  }

  const TaskLeaves& leaves_;
  Run range_;
  std::uint64_t stripe_blocks_;
  std::deque<Stripe> stripes_;
};

// A term, and the ranges of keys that its tasks take. They are whole blocks, and do not depend on
// the number of threads.
class Pass {
 public:
  using Stripes = FunctionRef<void(FunctionRef<void(const Stripe&)>)>;

  explicit Pass(const Term& term)
      : range_{block_start(term.estimate.bounds.first), block_end(term.estimate.bounds.last)},
        stripe_blocks_(blocks_in_stripe(term.estimate)) {
    if (range_.first > range_.last) return;
    readers_.reserve(term.estimate.inputs);
    root_ = gate_for(term);
    const std::size_t task_bytes = bytes_in_task(term.estimate);
    if (term.estimate.input_bytes >= static_cast<double>(2 * task_bytes)) cut_range(task_bytes);
  }

  std::size_t tasks() const { return range_.first > range_.last ? 0 : cuts_.size() + 1; }
  Run keys_of(std::size_t task) const { return keys_of_task(cuts_, range_, task); }

  // Calls body(task, stripes) in parallel. Calling stripes(visit) does the task's work.
  void run(FunctionRef<void(std::size_t, Stripes)> body) {
    std::vector<TaskLeaves> leaves(tasks());
    const auto read = [&](std::size_t task) {
      leaves[task] = TaskLeaves(readers_.size(), keys_of(task));
      read_inputs(root_, leaves[task]);
    };
    const auto run_task = [&](std::size_t task) {
      TaskLeaves own = std::move(leaves[task]);
      own.list_leaves();
      body(task, [&](FunctionRef<void(const Stripe&)> visit) {
        Task(own, keys_of(task), stripe_blocks_).run(root_, visit);
      });
    };
    if (!streamed_.empty()) return parallel::read_ahead(tasks(), read, run_task);
    parallel::parallel_for(tasks(), [&](std::size_t task) {
      read(task);
      run_task(task);
    });
  }

 private:
  Gate gate_for(const Term& term) {
    Gate gate{term.op, term.is_input() ? number_for(term) : 0, {}, {}};
    gate.operands.reserve(term.operands.size());
    for (const Term* operand : term.operands) gate.operands.push_back(gate_for(*operand));
    for (const Term* operand : term.excluded) gate.excluded.push_back(gate_for(*operand));
    return gate;
  }

  // A streamed input is read once, however often it is used.
  std::size_t number_for(const Term& input) {
    parallel::poll_cancel();
    for (const auto& [term, number] : streamed_) {
      if (term == &input) return number;
    }
    if (readers_.emplace_back(input.set, range_).is_streamed())
      streamed_.emplace_back(&input, readers_.size() - 1);
    return readers_.size() - 1;
  }

  void cut_range(std::size_t task_bytes) {
    Vector<SmallSubtree> subtrees;
    for (const InputReader& reader : readers_) reader.list_small_subtrees(range_, subtrees);
    std::ranges::sort(subtrees, {}, &SmallSubtree::first);
    cuts_ = cut_into_tasks(subtrees, range_, task_bytes, block_start<Key>);
  }

  // Returns false if an intersection turns out to have no member in the task. After an operand that
  // has none, the others are not read. Inputs are tested only if `is_asked`.
  bool read_inputs(const Gate& gate, TaskLeaves& leaves, bool is_asked = false) {
    if (gate.is_input()) {
      if (!leaves.was_read(gate.input)) readers_[gate.input].read(gate.input, leaves);
      return !is_asked || leaves.may_have_member(gate.input);
    }
    const bool needs_all = gate.op == SetOp::kIntersect;
    bool has_any = false;
    for (const Gate& operand : gate.operands) {
      const bool has_own = read_inputs(operand, leaves, needs_all || (is_asked && !has_any));
      if (!has_own && needs_all) return false;
      has_any |= has_own;
    }
    for (const Gate& operand : gate.excluded) read_inputs(operand, leaves);
    return has_any;
  }

  Run range_;
  std::size_t stripe_blocks_;
  Gate root_;
  Vector<InputReader> readers_;
  std::vector<std::pair<const Term*, std::size_t>> streamed_;
  Vector<Key> cuts_;
};

}  // namespace

Set evaluate_in_one_pass(const Term& term, Build build) {
  Pass pass(term);
  auto list = std::make_unique<LeafList>(expected_bytes(term.estimate));
  list->start_tasks(pass.tasks());
  pass.run([&](std::size_t task, Pass::Stripes stripes) {
    list->run_task(task, [&](LeafSink sink) {
      with_offsets_for(pass.keys_of(task), [&]<class T>(T /*offset*/, Key base) {
        LeafWriter<T> writer(base, sink);
        stripes([&](const Stripe& stripe) { stripe.write(writer, base); });
        writer.finish();
      });
    });
  });
  list->join_tasks();

  std::size_t bytes = 0;
  for (const Leaf& leaf : list->leaves()) bytes += leaf.size;
  if (build == Build::kNow || bytes < thresholds::kLeastDeferredBytes)
    return build_ideal(list->leaves());
  return DeferredTree::of(std::move(list), Set(), Set());
}

std::uint64_t count_in_one_pass(const Term& term) {
  std::atomic<std::uint64_t> members{0};
  Pass(term).run([&](std::size_t /*task*/, Pass::Stripes stripes) {
    std::uint64_t own = 0;
    stripes([&](const Stripe& stripe) { own += stripe.count(); });
    members += own;
  });
  return members;
}

}  // namespace ist
