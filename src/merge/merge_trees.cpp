#include "merge/merge_trees.h"

#include <atomic>

#include "base/ranges.h"
#include "base/tuning.h"
#include "leaf/write/open_bitmap.h"
#include "merge/merge_leaves.h"
#include "merge/subtree_packer.h"
#include "merge/task_cuts.h"
#include "merge/thresholds.h"
#include "parallel/merge.h"
#include "parallel/parallel_for.h"
#include "tree/cursor.h"
#include "tree/deferred_tree.h"
#include "tree/ideal.h"
#include "tree/leaf_list.h"

namespace ist {
namespace {

// One side of a merge.
struct Input {
  explicit Input(const Subtree& subtree) : root(subtree) {}
  explicit Input(const MergeOperand& operand) : root(operand.root()), stream(operand.stream()) {}

  bool any_thread_may_read() const { return root.source() == nullptr || stream != nullptr; }

  Subtree root;
  const StreamedValue* stream = nullptr;
};

// Two trees, and the ranges of keys that their tasks take. The ranges depend on the trees alone, so
// a result does not depend on the number of threads.
class TreeMerge {
 public:
  TreeMerge(SetOp op, const Input& a, const Input& b, Run range)
      : op_(op), stream_a_(a.stream), stream_b_(b.stream) {
    if (!a.root.empty()) a_ = open(a.root);
    if (!b.root.empty()) b_ = open(b.root);
    if (!a_ && (!b_ || op == SetOp::kIntersect || op == SetOp::kExcept)) return;
    bounds_ = hull((a_ ? a_ : b_)->bounds(), (b_ ? b_ : a_)->bounds());
    range_ = overlap(range, bounds_);
    if (op == SetOp::kIntersect || op == SetOp::kExcept) range_ = overlap(range_, a_->bounds());
    if (op == SetOp::kIntersect && b_) range_ = overlap(range_, b_->bounds());
    if (a.any_thread_may_read() && b.any_thread_may_read() && range_.first <= range_.last &&
        std::size_t{a.root.size} + b.root.size >= 2 * tuning.task_bytes) {
      cut_range();
    }
  }

  std::size_t tasks() const { return range_.first > range_.last ? 0 : cuts_.size() + 1; }

  // Runs every task. Streamed operands are read meanwhile. Both stop once `wanted` is false.
  void run(FunctionRef<void(std::size_t task, const LeafMerge&)> body,
           FunctionRef<bool()> wanted) const {
    const auto run_task = [&](std::size_t task) {
      if (wanted()) with_task(task, body);
    };
    if (stream_a_ == nullptr && stream_b_ == nullptr)
      return parallel::parallel_for(tasks(), run_task);
    const auto read_operands = [&] {
      while (wanted() && read_more()) {
      }
    };
    parallel::pipeline(read_operands, tasks(), run_task);
  }

 private:
  // Reads more of whichever operand is further behind. False once both are fully read.
  bool read_more() const {
    const double a = stream_a_ != nullptr ? stream_a_->progress() : 1;
    const double b = stream_b_ != nullptr ? stream_b_->progress() : 1;
    if (std::min(a, b) >= 1) return false;
    (a < b ? stream_a_ : stream_b_)->read_more();
    return true;
  }

  void with_task(std::size_t task, FunctionRef<void(std::size_t, const LeafMerge&)> body) const {
    Cursor a(a_);
    Cursor b(b_);
    const auto next_a = [&a](Key from, Leaf& leaf) { return a.next(from, leaf); };
    const auto next_b = [&b](Key from, Leaf& leaf) { return b.next(from, leaf); };
    const Run range = keys_of_task(cuts_, range_, task);
    body(task, {op_, next_a, next_b, bounds_around(range), range});
  }

  // The bounds of the leaves that overlap a task's range. In sets that span more than 2^32 keys but
  // are locally dense, these let most tasks work on 32-bit offsets.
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

  Vector<SmallSubtree> small_subtrees_of(const std::optional<Opened>& tree,
                                         const StreamedValue* stream) const {
    Vector<SmallSubtree> subtrees;
    if (!tree || tree->is_leaf) return subtrees;
    list_small_subtrees(
        stream != nullptr ? Node(stream->root_in_source(), tree->node.header()) : tree->node,
        range_, subtrees);
    return subtrees;
  }

  void cut_range() {
    const Vector<SmallSubtree> a = small_subtrees_of(a_, stream_a_);
    const Vector<SmallSubtree> b = small_subtrees_of(b_, stream_b_);
    const Buffer<SmallSubtree> both(a.size() + b.size());
    parallel::merge<SmallSubtree>(
        a, b, both.data(),
        [](const SmallSubtree& x, const SmallSubtree& y) { return x.first < y.first; });
    cuts_ = cut_into_tasks(both, range_, tuning.task_bytes, bitmap_start);
  }

  SetOp op_;
  const StreamedValue* stream_a_;
  const StreamedValue* stream_b_;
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

void merge_into(const TreeMerge& trees, const LeafWork& work, LeafList& list) {
  list.start_tasks(trees.tasks());
  const auto merge_task = [&](std::size_t task, const LeafMerge& merge) {
    list.run_task(task, [&](LeafSink sink) { work.merge(merge, sink); });
  };
  trees.run(merge_task, [] { return true; });
  list.join_tasks();
}

Set merge_and_build(SetOp op, const Input& a, const Input& b, Run range, SubtreePacker* packer,
                    const LeafWork& work) {
  LeafList list(expected_bytes(op, a.root, b.root), Aim::kSpeed, work.join);
  merge_into(TreeMerge(op, a, b, range), work, list);
  const IdealTree tree(list.leaves());
  return packer != nullptr ? packer->build(tree) : tree.build();
}

// PostgreSQL may end the process in the middle of a read, and frees its memory on the way out. The
// workers are still running then, so they must not be using borrowed bytes.
void stop_borrowing_if_streamed(MergeOperand& a, MergeOperand& b) {
  if (a.stream() != nullptr) b.stop_borrowing();
  if (b.stream() != nullptr) a.stop_borrowing();
}

constexpr auto kMergeSetLeaves = &merge_leaves;

}  // namespace

const LeafWork kSetWork{kMergeSetLeaves, join_set_leaves};

Set merge_trees(SetOp op, const Subtree& a, const Subtree& b, Run range, SubtreePacker* packer,
                const LeafWork& work) {
  return merge_and_build(op, Input(a), Input(b), range, packer, work);
}

Set merge_sets(SetOp op, MergeOperand a, MergeOperand b, Build build, const LeafWork& work) {
  stop_borrowing_if_streamed(a, b);
  const std::size_t bytes = expected_bytes(op, a.root(), b.root());
  if (build == Build::kNow || bytes < thresholds::kLeastDeferredBytes || a.read_in_slices() ||
      b.read_in_slices())
    return merge_and_build(op, Input(a), Input(b), kAllKeys, nullptr, work);
  a.stop_borrowing();
  b.stop_borrowing();
  auto list = std::make_unique<LeafList>(bytes, Aim::kSpeed, work.join);
  merge_into(TreeMerge(op, Input(a), Input(b), kAllKeys), work, *list);
  return DeferredTree::of(std::move(list), a.set(), b.set());
}

std::uint64_t count_merged_sets(SetOp op, MergeOperand a, MergeOperand b, std::uint64_t enough) {
  stop_borrowing_if_streamed(a, b);
  const TreeMerge trees(op, Input(a), Input(b), kAllKeys);
  std::atomic<std::uint64_t> count{0};
  trees.run(
      [&](std::size_t /*task*/, const LeafMerge& merge) { count += count_merged(merge, enough); },
      [&] { return count.load(std::memory_order_relaxed) < enough; });
  return count;
}

}  // namespace ist
