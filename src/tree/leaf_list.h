// A list of ascending leaves, which takes the place of the paper's sorted array. Flatten and merge
// produce one, and an ideal tree is built from one.
#pragma once

#include <span>

#include "base/function_ref.h"
#include "base/memory.h"
#include "leaf/write/arena.h"
#include "leaf/write/encoder.h"

namespace ist {

// Puts ascending leaves into the sink, and makes larger ones of those that are small.
using JoinLeaves = void (*)(std::span<const Leaf> leaves, LeafSink sink);
void join_set_leaves(std::span<const Leaf> leaves, LeafSink sink);

// Newly encoded leaves lie in the list's arena. For a leaf that is reused unchanged, the list only
// points into the tree that it came from.
class LeafList {
 public:
  explicit LeafList(std::size_t expected_bytes = 0, Aim aim = Aim::kSpeed,
                    JoinLeaves join = join_set_leaves)
      : arena_(expected_bytes), aim_(aim), join_(join) {}

  LeafSink sink() { return {arena_, appended_, aim_}; }

  // Runs tasks in parallel, and takes their leaves in the order of the tasks.
  void fill(std::size_t tasks, FunctionRef<void(std::size_t task, LeafSink sink)> produce);

  // fill() in three steps, for a caller that runs the tasks itself.
  void start_tasks(std::size_t tasks);
  void run_task(std::size_t task, FunctionRef<void(LeafSink)> produce);
  void join_tasks();
  // Room for leaves that the caller places itself.
  std::span<Leaf> place(std::size_t count);

  std::span<const Leaf> leaves() const {
    return placed_.size() != 0 ? placed_.first(placed_.size()) : std::span<const Leaf>(appended_);
  }

 private:
  void join_small_leaves();

  Arena arena_;
  Aim aim_;
  JoinLeaves join_;
  Vector<Leaf> appended_;
  Vector<Vector<Leaf>> parts_;
  Buffer<Leaf> placed_;
};

}  // namespace ist
