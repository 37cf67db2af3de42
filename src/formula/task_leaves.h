// How the leaves of its inputs reach one task of a pass.
#pragma once

#include <optional>
#include <span>

#include "base/memory.h"
#include "merge/task_cuts.h"
#include "tree/set.h"

namespace ist {

// The leaves that reach into a task's range of keys. An input that was not read has none.
class TaskLeaves {
 public:
  TaskLeaves() = default;
  explicit TaskLeaves(std::size_t inputs) : extents_(inputs) {}

  bool was_read(std::size_t input) const { return extents_[input].was_read; }
  // The input's leaves that end at or after the key.
  std::span<const Leaf> from(std::size_t input, Key key) const;
  // A key from `key` on, below which the input has no further member. Nothing if it has none left.
  std::optional<Key> next_member(std::size_t input, Key key) const;

 private:
  friend class InputReader;

  struct Extent {
    std::size_t begin = 0;
    std::size_t end = 0;
    bool was_read = false;
  };

  Vector<Extent> extents_;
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
  // ranges.
  void read(Run range, std::size_t input, TaskLeaves& task);

 private:
  struct Piece {
    Node parent;
    std::size_t child;

    Key first() const { return parent.rep(child); }
  };

  void read_excerpt(std::size_t begin, std::size_t end);
  Opened open_in_excerpt(const Piece& piece) const;

  Set set_;
  Vector<Piece> pieces_;
  // The last excerpt, where it starts in the value, and the first piece after it.
  Excerpt excerpt_;
  std::size_t excerpt_offset_ = 0;
  std::size_t excerpt_end_ = 0;
};

}  // namespace ist
