#include "sort/split.h"

#include <algorithm>
#include <array>
#include <random>

#include "base/tuning.h"
#include "parallel/clock.h"
#include "parallel/parallel_for.h"
#include "sort/sort_kernels.h"

namespace ist::parallel {
namespace {

// A value below segment.most, so that both sides get narrower bounds even if one gets no key.
template <class T>
T choose_pivot(const Segment<T>& segment) {
  std::minstd_rand random(static_cast<std::minstd_rand::result_type>(now()));
  std::uniform_int_distribution<std::size_t> position(0, segment.keys.size() - 1);
  std::array<T, 127> sample;
  for (T& key : sample) key = segment.keys[position(random)];
  const auto median = sample.begin() + sample.size() / 2;
  std::nth_element(sample.begin(), median, sample.end());
  return std::min<T>(*median, segment.most - 1);
}

// A part of a segment that one task partitions.
template <class T>
struct Chunk {
  std::span<T> keys;
  std::size_t segment;
  std::size_t lower;  // how many of the keys go to the lower side
};

template <class T>
struct Swap {
  T* first;
  T* second;
  std::size_t count;
};

// After each chunk is partitioned on its own, some keys above the pivot lie left of where the whole
// segment will divide, and equally many keys up to the pivot lie right of it. This lists the swaps
// that exchange them, working inwards from both ends.
template <class T>
void plan_swaps(std::span<const Chunk<T>> chunks, Vector<Swap<T>>& swaps) {
  std::size_t front = 0;
  std::size_t back = chunks.size() - 1;
  std::span<T> upper = chunks[front].keys.subspan(chunks[front].lower);
  std::span<T> lower = chunks[back].keys.first(chunks[back].lower);
  while (front < back) {
    if (upper.empty()) {
      ++front;
      upper = chunks[front].keys.subspan(chunks[front].lower);
    } else if (lower.empty()) {
      --back;
      lower = chunks[back].keys.first(chunks[back].lower);
    } else {
      const std::size_t count = std::min({upper.size(), lower.size(), tuning.task_items});
      swaps.push_back({upper.data(), lower.last(count).data(), count});
      upper = upper.subspan(count);
      lower = lower.first(lower.size() - count);
    }
  }
}

// Cuts each segment in two. The halves may be empty.
template <class T>
Vector<Segment<T>> halve(std::span<const Segment<T>> segments, std::size_t chunk_limit) {
  const Buffer<T> pivots(segments.size());
  parallel_for(segments.size(), [&](std::size_t i) { pivots[i] = choose_pivot(segments[i]); });

  Vector<Chunk<T>> chunks;
  for (std::size_t i = 0; i < segments.size(); ++i) {
    std::span<T> rest = segments[i].keys;
    for (std::size_t left = range_count(rest.size(), chunk_limit); left > 0; --left) {
      chunks.push_back({rest.first(rest.size() / left), i, 0});
      rest = rest.subspan(rest.size() / left);
    }
  }
  parallel_for(chunks.size(), [&](std::size_t i) {
    chunks[i].lower = sort_kernels().of<T>().partition(chunks[i].keys, pivots[chunks[i].segment]);
  });

  Vector<Segment<T>> halves;
  Vector<Swap<T>> swaps;
  for (std::size_t i = 0, end = 0; i < segments.size(); ++i) {
    const std::size_t begin = end;
    std::size_t lower = 0;
    for (; end < chunks.size() && chunks[end].segment == i; ++end) lower += chunks[end].lower;
    plan_swaps<T>(std::span(chunks).subspan(begin, end - begin), swaps);
    halves.push_back({segments[i].keys.first(lower), segments[i].least, pivots[i]});
    halves.push_back({segments[i].keys.subspan(lower), pivots[i] + 1, segments[i].most});
  }
  parallel_for(swaps.size(), [&](std::size_t i) {
    sort_kernels().of<T>().swap(swaps[i].first, swaps[i].second, swaps[i].count);
  });
  return halves;
}

}  // namespace

template <class T>
Vector<Segment<T>> split(Segment<T> all, std::size_t limit, std::size_t threads) {
  // A segment in one chunk needs no swaps, so chunks are as large as balance and cancelling allow.
  const std::size_t share = threads == 1 ? all.keys.size() : all.keys.size() / (3 * threads);
  const std::size_t chunk_limit = std::clamp(share, tuning.task_items, 128 * tuning.task_items);

  Vector<Segment<T>> done;
  Vector<Segment<T>> open{all};
  while (!open.empty()) {
    const auto small =
        std::stable_partition(open.begin(), open.end(), [&](const Segment<T>& segment) {
          return segment.keys.size() > limit && segment.range() > 0;
        });
    std::copy_if(small, open.end(), std::back_inserter(done),
                 [](const Segment<T>& segment) { return !segment.keys.empty(); });
    open = halve<T>({open.begin(), small}, chunk_limit);
  }
  std::sort(done.begin(), done.end(),
            [](const Segment<T>& a, const Segment<T>& b) { return a.least < b.least; });
  return done;
}

template Vector<Segment<Key>> split(Segment<Key>, std::size_t, std::size_t);
template Vector<Segment<Offset>> split(Segment<Offset>, std::size_t, std::size_t);

}  // namespace ist::parallel
