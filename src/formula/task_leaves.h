// How the leaves of its inputs reach one task of a pass.
#pragma once

#include <optional>
#include <span>

#include "base/memory.h"
#include "merge/task_cuts.h"
#include "tree/set.h"

namespace ist {

// A small subtree of an input.
struct Piece {
  Node parent;
  std::size_t child;

  Key first() const { return parent.rep(child); }
  Opened open() const { return parent.open_child(child); }
};

// The leaves that reach into a task's range of keys. An input that was not read has none.
//
// The thread that reads the inputs is the bottleneck. So it only notes where their pieces are, and
// the task's own thread opens them.
class TaskLeaves {
 public:
  TaskLeaves() = default;
  TaskLeaves(std::size_t inputs, Run range) : range_(range), inputs_(inputs) {}

  bool was_read(std::size_t input) const { return inputs_[input].was_read; }
  // False only if the input has no member in the range. Opens one leaf.
  bool may_have_member(std::size_t input) const;

  // Call it once, after the inputs are read and before the next two.
  void list_leaves();
  // The input's leaves that end at or after the key.
  std::span<const Leaf> from(std::size_t input, Key key) const;
  // A key from `key` on, below which the input has no further member. Nothing if it has none left.
  std::optional<Key> next_member(std::size_t input, Key key) const;

 private:
  friend class InputReader;

  struct Extent {
    std::size_t begin = 0;
    std::size_t end = 0;
  };

  struct Input {
    bool was_read = false;
    const Subtree* resident = nullptr;  // its root, unless it is streamed
    Extent pieces;
    Extent leaves;
  };

  // Stops once `visit` returns false.
  template <class Visit>
  void for_each_leaf(const Input& input, const Visit& visit) const;

  Run range_{1, 0};
  Vector<Input> inputs_;
  Vector<Piece> pieces_;  // they lie in the excerpts
  Vector<Leaf> leaves_;
  Vector<Ref<const Shared>> excerpts_;
};

// One input. If it is streamed, a task gets only the small subtrees that it needs, in memory that
// is freed after the task. The next ones then reuse that memory while it is still in the cache.
class InputReader {
 public:
  // All tasks lie in the range.
  InputReader(const Set& set, Run range);

  bool is_streamed() const { return set_.sliced(); }
  // Appends them in no order.
  void list_small_subtrees(Run range, Vector<SmallSubtree>& subtrees) const;

  // If the input is streamed, only the thread that made the reader may call it, with ascending
  // ranges. The reader must outlive the task.
  void read(std::size_t input, TaskLeaves& task);

 private:
  void read_excerpt(std::size_t begin, std::size_t end);
  Piece in_excerpt(const Piece& piece) const;

  Set set_;
  Vector<Piece> pieces_;
  // The last excerpt, where it starts in the value, and the first piece after it.
  Excerpt excerpt_;
  std::size_t excerpt_offset_ = 0;
  std::size_t excerpt_end_ = 0;
};

}  // namespace ist
