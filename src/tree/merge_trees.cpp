#include "tree/merge_trees.h"

#include <atomic>

#include "base/tuning.h"
#include "leaf/merge.h"
#include "leaf/window.h"
#include "parallel/merge.h"
#include "parallel/parallel_for.h"
#include "tree/arrival.h"
#include "tree/cursor.h"
#include "tree/draft.h"
#include "tree/ideal.h"
#include "tree/leaf_list.h"
#include "tree/slabs.h"

namespace ist {
namespace {

Run hull(Run a, Run b) { return {std::min(a.first, b.first), std::max(a.last, b.last)}; }
Run overlap(Run a, Run b) { return {std::max(a.first, b.first), std::min(a.last, b.last)}; }

// A subtree that is no more than one task's work.
struct Portion {
  Key first;
  std::size_t bytes;
};

void list_portions(const Node& node, Run range, Vector<Portion>& portions) {
  const std::size_t last = node.interpolation_search(range.last);
  for (std::size_t i = node.interpolation_search(range.first); i <= last; ++i) {
    const Subtree child = node.child(i);
    if (child.size > tuning.task_bytes) {
      const Opened opened = node.open_child(i);
      if (!opened.is_leaf) {
        list_portions(opened.node, range, portions);
        continue;
      }
    }
    // A representative that inserts below it have overtaken, or a damaged one, is out of order.
    if (portions.empty() || portions.back().first < node.rep(i))
      portions.push_back({node.rep(i), child.size});
  }
}

// Two trees, and the ranges of keys that their tasks take. The ranges depend on the trees alone, so
// a result does not depend on the number of threads.
class TreeMerge {
 public:
  TreeMerge(SetOp op, const Subtree& a, const Subtree& b, Run range)
      : op_(op), arriving_a_(Arrival::behind(a)), arriving_b_(Arrival::behind(b)) {
    if (!a.empty()) a_ = open(a);
    if (!b.empty()) b_ = open(b);
    if (!a_ && (!b_ || op == SetOp::kIntersect || op == SetOp::kExcept)) return;
    bounds_ = hull((a_ ? a_ : b_)->bounds(), (b_ ? b_ : a_)->bounds());
    range_ = overlap(range, bounds_);
    if (op == SetOp::kIntersect || op == SetOp::kExcept) range_ = overlap(range_, a_->bounds());
    if (op == SetOp::kIntersect && b_) range_ = overlap(range_, b_->bounds());
    if (a.state != Subtree::State::kSliced && b.state != Subtree::State::kSliced &&
        range_.first <= range_.last && std::size_t{a.size} + b.size >= 2 * tuning.task_bytes) {
      cut_range();
    }
  }

  std::size_t tasks() const { return range_.first > range_.last ? 0 : cuts_.size() + 1; }

  // Runs every task. Operands that are still arriving are read meanwhile, for as long as `wanted`.
  void run(FunctionRef<void(std::size_t task, const LeafMerge&)> body,
           FunctionRef<bool()> wanted) const {
    const auto run_task = [&](std::size_t task) {
      if (wanted()) with_task(task, body);
    };
    if (arriving_a_ == nullptr && arriving_b_ == nullptr)
      return parallel::parallel_for(tasks(), run_task);
    const auto read_operands = [&] {
      while (wanted() && read_more()) {
      }
    };
    parallel::pipeline(read_operands, tasks(), run_task);
  }

 private:
  // Of the operand that is further behind.
  bool read_more() const {
    const double a = arriving_a_ != nullptr ? arriving_a_->progress() : 1;
    const double b = arriving_b_ != nullptr ? arriving_b_->progress() : 1;
    if (std::min(a, b) >= 1) return false;
    (a < b ? arriving_a_ : arriving_b_)->read_more();
    return true;
  }

  void with_task(std::size_t task, FunctionRef<void(std::size_t, const LeafMerge&)> body) const {
    Cursor a(a_);
    Cursor b(b_);
    const auto next_a = [&a](Key from, Leaf& leaf) { return a.next(from, leaf); };
    const auto next_b = [&b](Key from, Leaf& leaf) { return b.next(from, leaf); };
    const Run range{task == 0 ? range_.first : cuts_[task - 1],
                    task == cuts_.size() ? range_.last : cuts_[task] - 1};
    body(task, {op_, next_a, next_b, bounds_around(range), range});
  }

  // Of the leaves that reach into a range. Where sets are wide but locally dense, this lets most
  // tasks work on narrow offsets.
  Run bounds_around(Run range) const {
    if (cuts_.empty() || is_narrow(bounds_) || !is_narrow(range)) return bounds_;
    Run bounds = range;
    for (const std::optional<Opened>* tree : {&a_, &b_}) {
      for (const Key end : {range.first, range.last}) {
        Leaf leaf;
        if (Cursor(*tree).next(end, leaf) && leaf.first <= end)
          bounds = hull(bounds, {leaf.first, leaf.last});
      }
    }
    return bounds;
  }

  Vector<Portion> portions_of(const std::optional<Opened>& tree) const {
    Vector<Portion> portions;
    if (!tree || tree->is_leaf) return portions;
    const Arrival* arrival = Arrival::behind(tree->node.self());
    list_portions(arrival != nullptr ? Node(arrival->sliced(), tree->node.header()) : tree->node,
                  range_, portions);
    return portions;
  }

  void cut_range() {
    const Vector<Portion> a = portions_of(a_);
    const Vector<Portion> b = portions_of(b_);
    const Buffer<Portion> both(a.size() + b.size());
    parallel::merge<Portion>(a, b, both.data(),
                             [](const Portion& x, const Portion& y) { return x.first < y.first; });
    std::size_t bytes = 0;
    for (const Portion& portion : both) {
      const Key cut = window_start(portion.first);
      if (bytes >= tuning.task_bytes && cut > (cuts_.empty() ? range_.first : cuts_.back()) &&
          cut <= range_.last) {
        cuts_.push_back(cut);
        bytes = 0;
      }
      bytes += portion.bytes;
    }
  }

  SetOp op_;
  const Arrival* arriving_a_;
  const Arrival* arriving_b_;
  std::optional<Opened> a_;
  std::optional<Opened> b_;
  Run bounds_{0, 0};
  Run range_{1, 0};
  Vector<Key> cuts_;
};

std::size_t expected_bytes(SetOp op, const Subtree& a, const Subtree& b) {
  if (op == SetOp::kIntersect) return std::min(a.size, b.size) / 2;
  return op == SetOp::kExcept ? a.size : std::size_t{a.size} + b.size;
}

void merge_into(const TreeMerge& trees, LeafList& list) {
  list.start_tasks(trees.tasks());
  const auto merge_task = [&](std::size_t task, const LeafMerge& merge) {
    list.run_task(task, [&](LeafSink sink) { merge_leaves(merge, sink); });
  };
  trees.run(merge_task, [] { return true; });
  list.join_tasks();
}

// Below this, a copy costs less than a draft's bookkeeping.
constexpr std::size_t kMinDraftBytes = 16 << 10;

}  // namespace

Set merge_trees(SetOp op, const Subtree& a, const Subtree& b, Run range, Slabs* slabs) {
  LeafList list(expected_bytes(op, a, b));
  merge_into(TreeMerge(op, a, b, range), list);
  const IdealTree tree(list.leaves());
  return slabs != nullptr ? slabs->build(tree) : tree.build();
}

Set draft_merged_trees(SetOp op, const Set& a, const Set& b) {
  const std::size_t bytes = expected_bytes(op, a.root(), b.root());
  if (bytes < kMinDraftBytes || a.sliced() || b.sliced())
    return merge_trees(op, a.root(), b.root());
  const Set own_a = a.owned();
  const Set own_b = b.owned();
  auto list = std::make_unique<LeafList>(bytes);
  merge_into(TreeMerge(op, own_a.root(), own_b.root(), kAllKeys), *list);
  return Draft::of(std::move(list), own_a, own_b);
}

std::uint64_t count_merged_trees(SetOp op, const Subtree& a, const Subtree& b,
                                 std::uint64_t enough) {
  const TreeMerge trees(op, a, b, kAllKeys);
  std::atomic<std::uint64_t> count{0};
  trees.run(
      [&](std::size_t /*task*/, const LeafMerge& merge) { count += count_merged(merge, enough); },
      [&] { return count.load(std::memory_order_relaxed) < enough; });
  return count;
}

}  // namespace ist
