// Dense keys are sorted by setting their bits in a bitmap. Others are split by value into segments,
// which VQSort sorts in parallel. Where the range allows, it sorts 32-bit offsets from the least
// key, since a vector holds twice as many of those.
#include "sort/sort.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <functional>
#include <limits>
#include <type_traits>

#include "base/memory.h"
#include "base/simd.h"
#include "base/tuning.h"
#include "parallel/filter.h"
#include "parallel/parallel_for.h"
#include "parallel/scan.h"
#include "parallel/team.h"
#include "parallel/threads.h"
#include "parallel/vector_sort.h"
#include "sort/radix_sort.h"
#include "sort/sort_kernels.h"
#include "sort/split.h"

namespace ist::parallel {
namespace {

// A bitmap is faster if there are this many keys for each of its words, and it fits a CPU cache.
constexpr std::size_t kKeysPerWord = 3;
constexpr std::size_t kStackBitmapWords = std::size_t{1} << 13;
constexpr std::size_t kHeapBitmapWords = std::size_t{1} << 19;

constexpr std::uint64_t kMaxOffset = std::numeric_limits<Offset>::max();

bool is_portable() { return simd::current() == simd::portable(); }

template <class T>
std::size_t bitmap_words(const Segment<T>& segment) {
  return segment.range() / 64 + 1;
}

bool fits_offsets(const Segment<Key>& segment) {
  return segment.range() <= kMaxOffset && !is_portable();
}

template <class T>
void mark_keys(std::span<T> keys, T base, std::uint64_t* words) {
  for (const T key : keys) {
    const std::uint64_t bit = distance(base, key);
    words[bit / 64] |= std::uint64_t{1} << (bit % 64);
  }
}

// Whether a radix sort is the faster one for segments of that type.
template <class T>
bool prefers_radix() {
  return std::is_same_v<T, Key> && sort_kernels().key_lanes <= 4;
}

template <class T>
void sort_with_repeats(std::span<T> keys) {
  if (is_portable()) {
    std::sort(keys.begin(), keys.end());
  } else {
    vector_sort(keys);
  }
}

template <class T>
std::size_t sort_by_comparing(std::span<T> keys) {
  sort_with_repeats(keys);
  return sort_kernels().of<T>().drop_repeats(keys);
}

// Needs no memory: the 32-bit offsets overwrite the first half of the array of keys.
std::size_t sort_as_offsets_in_place(const Segment<Key>& segment) {
  const std::span offsets(reinterpret_cast<Offset*>(segment.keys.data()), segment.keys.size());
  sort_kernels().narrow(segment.keys, segment.least, offsets.data());
  const std::size_t count = sort_by_comparing(offsets);
  sort_kernels().widen(offsets.first(count), segment.least, segment.keys.data());
  return count;
}

// sort_unique on one thread, with no poll.
template <class T>
std::size_t sort_segment(const Segment<T>& segment) {
  if (segment.range() == 0) return 1;
  if (const std::size_t count = bitmap_words(segment);
      count <= std::min(kStackBitmapWords, segment.keys.size() / kKeysPerWord)) {
    std::array<std::uint64_t, kStackBitmapWords> words;
    std::fill_n(words.begin(), count, 0);
    mark_keys(segment.keys, segment.least, words.data());
    return sort_kernels().of<T>().list_marks({words.data(), count}, segment.least, segment.keys);
  }
  if constexpr (std::is_same_v<T, Key>) {
    if (fits_offsets(segment)) return sort_as_offsets_in_place(segment);
    if (prefers_radix<Key>() && segment.keys.size() >= kLeastRadixKeys) {
      radix_sort(segment.keys, sort_with_repeats<Key>);
      return sort_kernels().of<Key>().drop_repeats(segment.keys);
    }
  }
  return sort_by_comparing(segment.keys);
}

// Segments that are each sorted, with their distinct keys at the front.
template <class T>
class SortedSegments {
 public:
  SortedSegments(const Segment<T>& all, std::size_t threads)
      : segments_(split(all, segment_limit(all.keys.size(), threads), threads)),
        places_(segments_.size() + 1) {
    parallel_for(size(), [&](std::size_t i) { places_[i] = sort_segment(segments_[i]); });
    places_[size()] = 0;
    scan(places_);
  }

  std::size_t size() const { return segments_.size(); }
  std::size_t total() const { return places_[size()]; }
  // Where the keys of a segment belong in the result.
  std::size_t place(std::size_t i) const { return places_[i]; }
  std::span<T> keys(std::size_t i) const {
    return segments_[i].keys.first(place(i + 1) - place(i));
  }

 private:
  // Small enough to balance the threads, and to be sorted in a few milliseconds between two polls.
  // A radix sort also needs the segment and its copy in the cache.
  static std::size_t segment_limit(std::size_t keys, std::size_t threads) {
    return std::clamp(threads == 1 ? keys : keys / (32 * threads), tuning.task_items,
                      tuning.task_items * (is_portable() || prefers_radix<T>() ? 4 : 32));
  }

  Vector<Segment<T>> segments_;
  Buffer<std::uint64_t> places_;
};

std::size_t sort_as_offsets(const Segment<Key>& all, std::size_t threads) {
  const Buffer<Offset> offsets(all.keys.size());
  for_ranges(all.keys.size(), tuning.task_items, [&](std::size_t begin, std::size_t end) {
    sort_kernels().narrow(all.keys.subspan(begin, end - begin), all.least, &offsets[begin]);
  });
  const SortedSegments<Offset> sorted({offsets, 0, static_cast<Offset>(all.range())}, threads);
  parallel_for(sorted.size(), [&](std::size_t i) {
    sort_kernels().widen(sorted.keys(i), all.least, &all.keys[sorted.place(i)]);
  });
  return sorted.total();
}

std::size_t sort_in_place(const Segment<Key>& all, std::size_t threads) {
  const SortedSegments<Key> sorted(all, threads);
  if (sorted.total() == all.keys.size()) return sorted.total();

  // Dropping repeats left a gap after each segment. To close the gaps, all segments move left in
  // parallel. A segment's last keys may lie where a later segment is moving to, so those are first
  // copied aside.
  const auto endangered = [&](std::size_t i) {
    const auto drop = static_cast<std::size_t>(sorted.keys(i).data() - &all.keys[sorted.place(i)]);
    return sorted.keys(i).last(std::min(drop, sorted.keys(i).size()));
  };
  const Buffer<std::uint64_t> starts(sorted.size());
  for (std::size_t i = 0; i < sorted.size(); ++i) starts[i] = endangered(i).size();
  const Buffer<Key> saved(scan(starts));
  parallel_for(sorted.size(),
               [&](std::size_t i) { std::ranges::copy(endangered(i), saved.data() + starts[i]); });
  parallel_for(sorted.size(), [&](std::size_t i) {
    const std::size_t count = endangered(i).size();
    if (count == 0) return;
    Key* end = std::copy(sorted.keys(i).data(), endangered(i).data(), &all.keys[sorted.place(i)]);
    std::copy_n(saved.data() + starts[i], count, end);
  });
  return sorted.total();
}

// Each thread marks a bitmap of its own, and their union lists the keys in order.
std::size_t sort_by_bitmaps(const Segment<Key>& all, std::size_t threads) {
  struct Bitmap {
    std::atomic<bool> in_use{false};
    Buffer<std::uint64_t> words;
  };
  const std::size_t words = bitmap_words(all);
  const std::size_t word_grain = range_count(tuning.task_items, 8);
  Vector<Bitmap> bitmaps(threads);
  for (Bitmap& bitmap : bitmaps) bitmap.words = Buffer<std::uint64_t>(words);
  parallel_for(threads, [&](std::size_t i) { std::ranges::fill(bitmaps[i].words, 0); });
  for_ranges(all.keys.size(), tuning.task_items, [&](std::size_t begin, std::size_t end) {
    Bitmap& bitmap = bitmaps[team::thread_index() % threads];
    // Two threads share a bitmap only if the thread limit rose after `threads` was read.
    while (bitmap.in_use.exchange(true)) continue;
    mark_keys(all.keys.subspan(begin, end - begin), all.least, bitmap.words.data());
    bitmap.in_use = false;
  });

  std::uint64_t* joined = bitmaps[0].words.data();
  const Buffer<std::uint64_t> places(range_count(words, word_grain) + 1);
  for_ranges(words, word_grain, [&](std::size_t begin, std::size_t end) {
    for (const Bitmap& other : std::span(bitmaps).subspan(1)) {
      std::transform(joined + begin, joined + end, &other.words[begin], joined + begin,
                     std::bit_or());
    }
    places[begin / word_grain] = sort_kernels().count_marks({joined + begin, joined + end});
  });
  places[places.size() - 1] = 0;
  const std::size_t total = scan(places);
  for_ranges(words, word_grain, [&](std::size_t begin, std::size_t end) {
    const std::uint64_t* place = &places[begin / word_grain];
    sort_kernels().of<Key>().list_marks({joined + begin, joined + end},
                                        advance(all.least, begin * 64),
                                        all.keys.subspan(place[0], place[1] - place[0]));
  });
  return total;
}

std::size_t filter_repeats(std::span<Key> sorted) {
  const Buffer<Key> distinct(sorted.size());
  const std::size_t count = filter<Key>(
      sorted, distinct.data(), [=](std::size_t i) { return i == 0 || sorted[i] != sorted[i - 1]; });
  for_ranges(count, tuning.task_items, [&](std::size_t begin, std::size_t end) {
    std::copy(distinct.data() + begin, distinct.data() + end, &sorted[begin]);
  });
  return count;
}

Survey survey_in_parallel(std::span<const Key> keys) {
  const Buffer<Survey> parts(range_count(keys.size(), tuning.task_items));
  for_ranges(keys.size(), tuning.task_items, [&](std::size_t begin, std::size_t end) {
    parts[begin / tuning.task_items] = sort_kernels().survey(keys.subspan(begin, end - begin));
  });
  Survey all = parts[0];
  for (const Survey& part : std::span(parts).subspan(1)) {
    all = {.least = std::min(all.least, part.least),
           .most = std::max(all.most, part.most),
           .ascends = all.ascends && part.ascends && all.most <= part.least,
           .repeats = all.repeats || part.repeats || all.most == part.least};
  }
  return all;
}

std::size_t sort_large(std::span<Key> keys) {
  const std::size_t threads = in_region() ? 1 : static_cast<std::size_t>(thread_limit());
  // If the first keys are already unsorted and too far apart for offsets, no faster method below
  // can apply, so skip the pass over all keys.
  const Survey glance = sort_kernels().survey(keys.first(std::min<std::size_t>(keys.size(), 64)));
  if (!glance.ascends && distance(glance.least, glance.most) > kMaxOffset) {
    return sort_in_place({keys, kMinKey, kMaxKey}, threads);
  }
  const Survey survey = survey_in_parallel(keys);
  if (survey.ascends) return survey.repeats ? filter_repeats(keys) : keys.size();
  const Segment<Key> all{keys, survey.least, survey.most};
  if (bitmap_words(all) <=
      std::min(kHeapBitmapWords, keys.size() / std::max(threads, kKeysPerWord))) {
    return sort_by_bitmaps(all, threads);
  }
  return fits_offsets(all) ? sort_as_offsets(all, threads) : sort_in_place(all, threads);
}

}  // namespace

std::size_t sort_unique(std::span<Key> keys) {
  if (keys.size() > tuning.task_items) return sort_large(keys);
  if (std::adjacent_find(keys.begin(), keys.end(), std::greater_equal()) == keys.end()) {
    return keys.size();
  }
  const SortKernels& kernels = sort_kernels();
  if (keys.size() <= kernels.tiny_limit) return kernels.sort_tiny(keys);
  const Survey survey = kernels.survey(keys);
  if (survey.ascends) return kernels.of<Key>().drop_repeats(keys);
  return sort_segment<Key>({keys, survey.least, survey.most});
}

void sort_keeping_repeats(std::span<Key> keys) {
  if (is_portable() || keys.size() <= 2) return std::sort(keys.begin(), keys.end());
  const SortKernels& kernels = sort_kernels();
  if (keys.size() <= kernels.tiny_limit) {
    // VQSort takes longer to start, and so few keys seldom repeat.
    const ShortBuffer<Key, 128> copy(keys.size());
    std::ranges::copy(keys, copy.data());
    if (kernels.sort_tiny(keys) == keys.size()) return;
    std::copy_n(copy.data(), keys.size(), keys.begin());
    return std::sort(keys.begin(), keys.end());
  }
  const Survey survey = kernels.survey(keys);
  if (survey.ascends) return;
  if (distance(survey.least, survey.most) > kMaxOffset) return vector_sort(keys);
  const std::span offsets(reinterpret_cast<Offset*>(keys.data()), keys.size());
  kernels.narrow(keys, survey.least, offsets.data());
  vector_sort(offsets);
  kernels.widen(offsets, survey.least, keys.data());
}

}  // namespace ist::parallel
