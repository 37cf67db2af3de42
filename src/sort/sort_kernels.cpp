#include "sort/sort_kernels.h"

#include <algorithm>
#include <array>
#include <bit>

#include "base/bytes.h"
#include "base/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sort/sort_kernels.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ist::parallel::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class T>
constexpr std::size_t kLanes = hn::MaxLanes(hn::ScalableTag<T>());

Survey survey(std::span<const Key> keys) {
  const hn::ScalableTag<Key> d;
  auto least = hn::Set(d, keys.back());
  auto most = least;
  auto descents = hn::FirstN(d, 0);
  auto repeats = descents;
  std::size_t i = 0;
  for (; i + kLanes<Key> < keys.size(); i += kLanes<Key>) {
    const auto these = hn::LoadU(d, &keys[i]);
    const auto next = hn::LoadU(d, &keys[i + 1]);
    least = hn::Min(least, these);
    most = hn::Max(most, these);
    descents = hn::Or(descents, hn::Gt(these, next));
    repeats = hn::Or(repeats, hn::Eq(these, next));
  }
  Survey all{hn::GetLane(hn::MinOfLanes(d, least)), hn::GetLane(hn::MaxOfLanes(d, most)),
             hn::AllFalse(d, descents), !hn::AllFalse(d, repeats)};
  for (; i + 1 < keys.size(); ++i) {
    all = {std::min(all.least, keys[i]), std::max(all.most, keys[i]),
           all.ascends && keys[i] <= keys[i + 1], all.repeats || keys[i] == keys[i + 1]};
  }
  return all;
}

// Writes the keys up to the pivot at `low` and the others just before `high`, and moves both
// inwards. There must be room for a whole vector at each, since the stores may be that wide.
template <class T, class Vector>
HWY_INLINE void deal(Vector keys, Vector pivot, T*& low, T*& high) {
  const hn::ScalableTag<T> d;
  const auto above = hn::Gt(keys, pivot);
  const std::size_t count_above = hn::CountTrue(d, above);
  if constexpr (hn::CompressIsPartition<T>::value) {
    const Vector lower_first = hn::CompressNot(keys, above);
    hn::StoreU(lower_first, d, low);
    hn::StoreU(lower_first, d, high - kLanes<T>);
  } else if constexpr (kLanes<T> >= 16) {  // AVX-512 has an instruction for it
    hn::CompressStore(keys, hn::Not(above), d, low);
    hn::CompressBlendedStore(keys, above, d, high - count_above);
  } else {
    hn::StoreU(hn::CompressNot(keys, above), d, low);
    hn::StoreU(hn::Reverse(d, hn::Compress(keys, above)), d, high - kLanes<T>);
  }
  low += kLanes<T> - count_above;
  high -= count_above;
}

// Partitions in place. A batch of keys from each end is first copied aside, which leaves free space
// at both ends to write to. The next batch is always read from the end with less free space, so
// that either end has room for a whole batch.
template <class T>
std::size_t partition(std::span<T> keys, T pivot) {
  const hn::ScalableTag<T> d;
  constexpr std::ptrdiff_t kBatch = 4 * kLanes<T>;
  std::array<T, 3 * kBatch> aside;
  T* aside_end = aside.data();
  T* low = keys.data();
  T* high = low + keys.size();
  T* unread = low;
  T* unread_end = high;
  if (high - low >= 2 * kBatch) {
    unread += kBatch;
    unread_end -= kBatch;
    aside_end = std::copy(unread_end, high, std::copy(low, unread, aside_end));
  }
  const auto pivots = hn::Set(d, pivot);
  while (aside_end != aside.data() && unread_end - unread >= kBatch) {
    const T* batch = unread;
    if (unread - low <= high - unread_end) {
      unread += kBatch;
    } else {
      batch = unread_end -= kBatch;
    }
    const auto first = hn::LoadU(d, batch);
    const auto second = hn::LoadU(d, batch + kLanes<T>);
    const auto third = hn::LoadU(d, batch + 2 * kLanes<T>);
    const auto fourth = hn::LoadU(d, batch + 3 * kLanes<T>);
    deal(first, pivots, low, high);
    deal(second, pivots, low, high);
    deal(third, pivots, low, high);
    deal(fourth, pivots, low, high);
  }
  aside_end = std::copy(unread, unread_end, aside_end);
  for (const T key : std::span(aside.data(), aside_end)) *(key <= pivot ? low++ : --high) = key;
  return static_cast<std::size_t>(low - keys.data());
}

template <class T>
void swap(T* first, T* second, std::size_t count) {
  const hn::ScalableTag<T> d;
  std::size_t i = 0;
  for (; i + kLanes<T> <= count; i += kLanes<T>) {
    const auto keys = hn::LoadU(d, first + i);
    hn::StoreU(hn::LoadU(d, second + i), d, first + i);
    hn::StoreU(keys, d, second + i);
  }
  std::swap_ranges(first + i, first + count, second + i);
}

// Keeps the last of equal keys, so that no store reaches a key that is still to be read.
template <class T>
std::size_t drop_repeats(std::span<T> sorted) {
  const hn::ScalableTag<T> d;
  std::size_t kept = 0;
  std::size_t i = 0;
  for (; i + kLanes<T> < sorted.size(); i += kLanes<T>) {
    const auto these = hn::LoadU(d, &sorted[i]);
    const auto last_of_kind = hn::Ne(these, hn::LoadU(d, &sorted[i + 1]));
    hn::StoreU(hn::Compress(these, last_of_kind), d, &sorted[kept]);
    kept += hn::CountTrue(d, last_of_kind);
  }
  for (; i + 1 < sorted.size(); ++i) {
    sorted[kept] = sorted[i];
    kept += sorted[i] != sorted[i + 1] ? 1 : 0;
  }
  sorted[kept] = sorted[i];
  return kept + 1;
}

constexpr std::size_t kTinyLimit = std::max<std::size_t>(20 * kLanes<Key>, 40);

// A rank sort: a key's position is the number of smaller keys. Equal keys get the same position,
// and the unused positions are squeezed out at the end.
std::size_t sort_tiny(std::span<Key> keys) {
  const hn::ScalableTag<Key> d;
  std::array<Key, kTinyLimit> places;
  std::array<Key, kTinyLimit> placed;
  std::array<bool, kTinyLimit> taken{};
  if (keys.size() < kLanes<Key>) {
    for (std::size_t i = 0; i < keys.size(); ++i) {
      places[i] = 0;
      for (const Key other : keys) places[i] += other < keys[i] ? 1 : 0;
    }
  } else {
    for (std::size_t i = 0; i < keys.size(); i += kLanes<Key>) {
      const std::size_t at = std::min(i, keys.size() - kLanes<Key>);
      const auto these = hn::LoadU(d, &keys[at]);
      auto smaller = hn::Zero(d);
      for (const Key other : keys) {
        smaller = hn::Sub(smaller, hn::VecFromMask(d, hn::Lt(hn::Set(d, other), these)));
      }
      hn::StoreU(smaller, d, &places[at]);
    }
  }
  for (std::size_t i = 0; i < keys.size(); ++i) {
    placed[places[i]] = keys[i];
    taken[places[i]] = true;
  }
  std::size_t kept = 0;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (taken[i]) keys[kept++] = placed[i];
  }
  return kept;
}

// The arrays may share their bytes: narrowing goes forwards, and widening backwards.
void narrow(std::span<const Key> keys, Key base, Offset* out) {
  const hn::ScalableTag<std::uint64_t> wide;
  const hn::Rebind<Offset, decltype(wide)> half;
  const auto* from = reinterpret_cast<const std::uint64_t*>(keys.data());
  std::size_t i = 0;
  for (; i + kLanes<Key> <= keys.size(); i += kLanes<Key>) {
    const auto offsets = hn::Sub(hn::LoadU(wide, from + i), hn::Set(wide, base));
    hn::StoreU(hn::TruncateTo(half, offsets), half, out + i);
  }
  for (; i < keys.size(); ++i) {
    store(reinterpret_cast<Byte*>(out), i, static_cast<Offset>(distance(base, keys[i])));
  }
}

void widen(std::span<const Offset> offsets, Key base, Key* out) {
  const hn::ScalableTag<std::uint64_t> wide;
  const hn::Rebind<Offset, decltype(wide)> half;
  std::size_t i = offsets.size();
  while (i >= kLanes<Key>) {
    i -= kLanes<Key>;
    const auto distances = hn::PromoteTo(wide, hn::LoadU(half, &offsets[i]));
    hn::StoreU(hn::Add(distances, hn::Set(wide, base)), wide,
               reinterpret_cast<std::uint64_t*>(out + i));
  }
  while (i-- > 0)
    out[i] = advance(base, load<Offset>(reinterpret_cast<const Byte*>(offsets.data()), i));
}

std::size_t count_marks(std::span<const std::uint64_t> words) {
  std::size_t count = 0;
  for (const std::uint64_t word : words) count += hwy::PopCount(word);
  return count;
}

// Each of the next two lists the marks of one word, and may write scraps up to out[63].
template <class T>
HWY_INLINE void list_many_marks(std::uint64_t word, T start, T* out) {
  const hn::ScalableTag<T> d;
  auto keys = hn::Add(hn::Iota(d, 0), hn::Set(d, start));
  for (std::size_t bit = 0; bit < 64; bit += kLanes<T>) {
    const std::uint64_t bits = word >> bit;
    const auto marked = hn::LoadMaskBits(d, reinterpret_cast<const std::uint8_t*>(&bits));
    hn::StoreU(hn::Compress(keys, marked), d, out);
    out += hn::CountTrue(d, marked);
    keys = hn::Add(keys, hn::Set(d, kLanes<T>));
  }
}

// Eight at a time, whether the word has them or not, since a branch for each would be mispredicted.
template <class T>
HWY_INLINE void list_few_marks(std::uint64_t word, T start, T* out) {
  do {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < 8; ++i, word &= word - 1)
      *out++ = static_cast<T>(advance(start, std::countr_zero(word)));
  } while (word != 0);
}

template <class T>
std::size_t list_marks(std::span<const std::uint64_t> words, T base, std::span<T> out) {
  const bool has_many = kLanes<T> >= 4 && out.size() * kLanes<T> >= 128 * words.size();
  std::size_t count = 0;
  std::size_t i = 0;
  for (; i < words.size() && count + 64 <= out.size(); ++i) {
    const auto start = static_cast<T>(advance(base, i * 64));
    if (has_many) {
      list_many_marks(words[i], start, &out[count]);
    } else {
      list_few_marks(words[i], start, &out[count]);
    }
    count += hwy::PopCount(words[i]);
  }
  for (; i < words.size(); ++i) {
    for (std::uint64_t word = words[i]; word != 0; word &= word - 1) {
      out[count++] = static_cast<T>(advance(base, i * 64 + std::countr_zero(word)));
    }
  }
  return count;
}

template <class T>
constexpr LaneKernels<T> kLaneKernels{partition<T>, swap<T>, drop_repeats<T>, list_marks<T>};

const SortKernels* kernels() {
  static constexpr SortKernels kKernels{
      kLaneKernels<Key>, kLaneKernels<Offset>, survey, sort_tiny, kTinyLimit, narrow, widen,
      count_marks,       kLanes<Key>};
  return &kKernels;
}

}  // namespace ist::parallel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ist::parallel {

HWY_EXPORT(kernels);

const SortKernels& sort_kernels() { return *HWY_DISPATCH_TABLE(kernels)[simd::dispatch_index()](); }

}  // namespace ist::parallel
#endif
