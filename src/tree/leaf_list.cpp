#include "tree/leaf_list.h"

#include <algorithm>

#include "base/assert.h"
#include "base/tuning.h"
#include "leaf/write/writer.h"
#include "parallel/parallel_for.h"
#include "parallel/scan.h"

namespace ist {

std::span<Leaf> LeafList::place(std::size_t count) {
  placed_ = Buffer<Leaf>(count);
  return placed_.first(count);
}

void LeafList::fill(std::size_t tasks, FunctionRef<void(std::size_t, LeafSink)> produce) {
  start_tasks(tasks);
  parallel::parallel_for(tasks, [&](std::size_t task) {
    run_task(task, [&](LeafSink sink) { produce(task, sink); });
  });
  join_tasks();
}

void LeafList::start_tasks(std::size_t tasks) {
  if (tasks > 1) parts_.resize(tasks);
}

void LeafList::run_task(std::size_t task, FunctionRef<void(LeafSink)> produce) {
  IST_ASSERT(task < std::max<std::size_t>(parts_.size(), 1));
  if (parts_.empty()) return produce(sink());
  Vector<Leaf> part;  // not in parts_ yet, where neighbouring tasks would share a cache line
  produce({arena_, part, aim_});
  parts_[task] = std::move(part);
}

void LeafList::join_tasks() {
  const std::size_t tasks = parts_.size();
  if (tasks == 0) return;
  const Buffer<std::uint64_t> starts(tasks);
  for (std::size_t task = 0; task < tasks; ++task) starts[task] = parts_[task].size();
  const std::span<Leaf> all = place(parallel::scan(starts));
  const std::size_t grain =
      std::max<std::size_t>(tasks * (tuning.task_items / 8) / (all.size() + 1), 1);
  parallel::for_ranges(tasks, grain, [&](std::size_t begin, std::size_t end) {
    for (std::size_t task = begin; task < end; ++task) {
      const Vector<Leaf> part = std::move(parts_[task]);
      std::ranges::copy(part, all.data() + starts[task]);
    }
  });
  parts_.clear();
  if (!all.empty() && all.size() < 2 * tasks) join_small_leaves();
}

// Where each task found only a few members, and so left one small leaf, this joins those leaves.
void LeafList::join_small_leaves() {
  const Buffer<Leaf> pieces = std::exchange(placed_, Buffer<Leaf>());
  // Each task checked only the order of its own leaves.
  for (std::size_t i = 1; i < pieces.size(); ++i)
    expect_intact(pieces[i - 1].last < pieces[i].first, "its leaves do not ascend");
  join_(pieces.first(pieces.size()), sink());
}

void join_set_leaves(std::span<const Leaf> leaves, LeafSink sink) {
  IST_ASSERT(!leaves.empty());
  const Run bounds{leaves.front().first, leaves.back().last};
  with_offsets_for(bounds, [&]<class T>(T /*offset*/, Key base) {
    LeafWriter<T> writer(base, sink);
    for (const Leaf& leaf : leaves) writer.add(leaf);
    writer.finish();
  });
}

}  // namespace ist
