#include "tree/shrink.h"

#include <algorithm>

#include "base/tuning.h"
#include "leaf/write/density.h"
#include "leaf/write/writer.h"
#include "parallel/parallel_for.h"

namespace ist {
namespace {

// The keys of a map are written for size from the start, and so never as an array.
bool has_values(const Leaf& leaf) {
  return leaf.encoding == Encoding::kBitmap &&
         leaf.body().size() > leaf.words() * sizeof(std::uint64_t);
}

}  // namespace

std::unique_ptr<LeafList> shrink(std::span<const Leaf> leaves) {
  const std::size_t grain = tuning.task_items / tuning.leaf_keys;
  auto list = std::make_unique<LeafList>(0, Aim::kSize);
  list->fill(parallel::range_count(leaves.size(), grain), [&](std::size_t task, LeafSink sink) {
    const auto own = leaves.subspan(task * grain, std::min(grain, leaves.size() - task * grain));
    with_offsets_for({own.front().first, own.back().last}, [&]<class T>(T /*offset*/, Key base) {
      LeafWriter<T> writer(base, sink);
      for (const Leaf& leaf : own) {
        if (is_large_for_speed(leaf) && !has_values(leaf)) {
          writer.add_decoded(leaf);
        } else {
          writer.finish();
          sink.leaves.push_back(leaf);
        }
      }
      writer.finish();
    });
  });
  return list;
}

}  // namespace ist
