// Kernels that merge and filter decoded lists of keys and runs.
#include "leaf/entries.h"
#include "leaf/kernels/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "leaf/kernels/list_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "leaf/kernels/dispatch.h"
#include "leaf/kernels/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ist::HWY_NAMESPACE {
namespace {

// A bitonic merge: sorts a vector whose lanes first ascend and then descend.
template <class D, class V>
HWY_INLINE V sort_bitonic(D d, V v) {
#pragma GCC unroll 4
  for (std::size_t stride = hn::MaxLanes(d) / 2; stride > 0; stride /= 2) {
    const auto lane = hn::Iota(d, 0);
    const auto strides = hn::Set(d, stride);
    const V partner = hn::TableLookupLanes(v, hn::IndicesFromVec(d, hn::Xor(lane, strides)));
    v = hn::IfThenElse(hn::TestBit(lane, strides), hn::Max(v, partner), hn::Min(v, partner));
  }
  return v;
}

#if HWY_TARGET == HWY_AVX2
// AVX2 compares 64-bit lanes only as signed numbers. Flipping the top bit keeps their order.
template <class V>
HWY_INLINE auto to_comparable(V v) {
  using T = hn::TFromV<V>;
  if constexpr (sizeof(T) == 4) {
    return v;
  } else {
    return hn::BitCast(hn::RebindToSigned<hn::DFromV<V>>(),
                       hn::Xor(v, hn::Set(hn::DFromV<V>(), T{1} << 63)));
  }
}

template <class D, class V>
HWY_INLINE auto from_comparable(D d, V v) {
  return hn::BitCast(d, to_comparable(hn::BitCast(d, v)));
}

// Here shuffles across the two halves of a vector are slow, so these two use few.
template <class D>
HWY_INLINE auto load_reversed(D d, const hn::TFromD<D>* values) {
  const hn::Half<D> half;
  const auto v =
      hn::Combine(d, hn::LoadU(half, values), hn::LoadU(half, values + hn::MaxLanes(half)));
  if constexpr (sizeof(*values) == 4) {
    return hn::Shuffle0123(v);
  } else {
    return hn::Shuffle01(v);
  }
}

// Sorts two bitonic vectors at once: `x` in the lower halves, and `y` in the upper ones.
template <class D, class V>
HWY_INLINE void store_sorted_pair(D d, V x, V y, hn::TFromD<D>* out) {
  const hn::DFromV<V> comparable;
  V front = hn::ConcatLowerLower(comparable, y, x);
  V back = hn::ConcatUpperUpper(comparable, y, x);
#pragma GCC unroll 3
  for (std::size_t stride = hn::MaxLanes(d) / 2; stride > 0; stride /= 2) {
    const V less = hn::Min(front, back);
    const V greater = hn::Max(front, back);
    front = hn::InterleaveLower(comparable, less, greater);
    back = hn::InterleaveUpper(comparable, less, greater);
  }
  hn::StoreU(from_comparable(d, hn::ConcatLowerLower(comparable, back, front)), d, out);
  hn::StoreU(from_comparable(d, hn::ConcatUpperUpper(comparable, back, front)), d,
             out + hn::MaxLanes(d));
}
#else
template <class V>
HWY_INLINE V to_comparable(V v) {
  return v;
}

template <class D>
HWY_INLINE auto load_reversed(D d, const hn::TFromD<D>* values) {
  return hn::Reverse(d, hn::LoadU(d, values));
}

template <class D, class V>
HWY_INLINE void store_sorted_pair(D d, V x, V y, hn::TFromD<D>* out) {
  hn::StoreU(sort_bitonic(d, x), d, out);
  hn::StoreU(sort_bitonic(d, y), d, out + hn::MaxLanes(d));
}
#endif

// Sorts several vectors that form one bitonic sequence.
template <std::size_t kVectors, class D, class V>
HWY_INLINE void store_sorted(D d, V* v, hn::TFromD<D>* out) {
  if constexpr (kVectors == 2) {
    store_sorted_pair(d, hn::Min(v[0], v[1]), hn::Max(v[0], v[1]), out);
  } else {
    constexpr std::size_t kHalf = kVectors / 2;
#pragma GCC unroll 2
    for (std::size_t i = 0; i < kHalf; ++i) {
      const V low = hn::Min(v[i], v[i + kHalf]);
      v[i + kHalf] = hn::Max(v[i], v[i + kHalf]);
      v[i] = low;
    }
    store_sorted<kHalf>(d, v, out);
    store_sorted<kHalf>(d, v + kHalf, out + kHalf * hn::MaxLanes(d));
  }
}

// Each step takes a group of `a` and a reversed group of `b`. Their lane-wise minima are the
// smaller half of the two groups, which is sorted and written. The same comparison tells how far
// each input advances, so the next step need not wait for the sort, and no branch depends on the
// keys.
template <class T>
void merge(const T* a, std::size_t a_count, const T* b, std::size_t b_count, T* out) {
  T* const end = out + a_count + b_count;
  if constexpr (kLanes<T> >= 4) {
    constexpr std::size_t kVectors = HWY_MAX_BYTES >= 32 ? 4 : 2;  // as the registers allow
    constexpr std::size_t kStep = kVectors * kLanes<T>;
    const hn::ScalableTag<T> d;
    for (; out < end; out += kStep) {
      decltype(to_comparable(hn::Zero(d))) least[kVectors];
      std::size_t from_b = 0;
#pragma GCC unroll 4
      for (std::size_t i = 0; i < kVectors; ++i) {
        const auto x = to_comparable(hn::LoadU(d, a + i * kLanes<T>));
        const auto y = to_comparable(load_reversed(d, b + (kVectors - 1 - i) * kLanes<T>));
        from_b += hn::CountTrue(hn::DFromV<decltype(x)>(), hn::Lt(y, x));
        least[i] = hn::Min(y, x);
      }
      b += from_b;
      a += kStep - from_b;
      store_sorted<kVectors>(d, least, out);
    }
  } else {
    for (; out < end; ++out) {
      const bool from_b = *b < *a;
      *out = from_b ? *b : *a;
      b += from_b;
      a += !from_b;
    }
  }
}

template <Copies kCopies, class T>
std::size_t keep_copies(const T* merged, std::size_t count, T* out) {
  const hn::ScalableTag<T> d;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < count; i += kLanes<T>) {
    const auto v = hn::LoadU(d, merged + i);
    auto mask = hn::Eq(v, hn::LoadU(d, merged + i + 1));
    if constexpr (kCopies == Copies::kOne)
      mask = hn::Or(mask, hn::Eq(v, hn::LoadU(d, merged + i - 1)));
    if constexpr (kCopies != Copies::kTwo) mask = hn::Not(mask);
    mask = below(d, mask, i, count);
    store_chosen(d, v, mask, out + kept);
    kept += hn::CountTrue(d, mask);
  }
  return kept;
}

template <class T>
std::size_t keep(Copies copies, T* merged, std::size_t count, T* out) {
  if (count == 0) return 0;
  merged[-1] = ~merged[0];
  merged[count] = ~merged[count - 1];
  if (copies == Copies::kAny) return keep_copies<Copies::kAny>(merged, count, out);
  if (copies == Copies::kTwo) return keep_copies<Copies::kTwo>(merged, count, out);
  return keep_copies<Copies::kOne>(merged, count, out);
}

// Searches for a whole vector of keys at once, to find the group of the list in which each would
// lie, and then compares each key with its group. The searches are independent, so the CPU overlaps
// them.
template <bool kRuns, class T>
std::size_t filter_by(const T* keys, std::size_t count, const T* firsts, const T* lasts,
                      std::size_t list_count, T* out) {
  std::size_t kept = 0;
  if constexpr (kLanes<T> >= 4) {
    constexpr std::size_t kGroup = HWY_MAX_BYTES >= 64 || kRuns ? 16 : 32;
    const hn::ScalableTag<T> d;
    Scratch<T, kMaxLeafKeys> starts;
    std::size_t first_group = 0;
    for (std::size_t i = 0; i < count; i += 2 * kLanes<T>) {
      const auto low = hn::LoadU(d, keys + i);
      const auto high = hn::LoadU(d, keys + i + kLanes<T>);
      auto start = hn::Set(d, first_group);
      auto low_starts = start;
      auto high_starts = start;
      const T greatest = keys[std::min(i + 2 * kLanes<T>, count) - 1];
      for (; first_group + kGroup < list_count && lasts[first_group + kGroup - 1] < greatest;
           first_group += kGroup) {
        const auto end = hn::Set(d, lasts[first_group + kGroup - 1]);
        start = hn::Add(start, hn::Set(d, kGroup));
        low_starts = hn::IfThenElse(hn::Lt(end, low), start, low_starts);
        high_starts = hn::IfThenElse(hn::Lt(end, high), start, high_starts);
      }
      hn::StoreU(low_starts, d, starts + i);
      hn::StoreU(high_starts, d, starts + i + kLanes<T>);
    }
    for (std::size_t i = 0; i < count; ++i) {
      const auto key = hn::Set(d, keys[i]);
      const std::size_t start = starts[i];
      const auto holding = [&](std::size_t at) HWY_ATTR {
        auto nearest = hn::LoadU(d, firsts + start + at);
        if constexpr (kRuns)
          nearest = hn::Min(hn::Max(nearest, key), hn::LoadU(d, lasts + start + at));
        return hn::Eq(nearest, key);
      };
      auto found = holding(0);
#pragma GCC unroll 8
      for (std::size_t at = kLanes<T>; at < kGroup; at += kLanes<T>)
        found = hn::Or(found, holding(at));
      out[kept] = keys[i];
      kept += !hn::AllFalse(d, found);
    }
  } else {
    for (std::size_t i = 0, at = 0; i < count; ++i) {
      while (lasts[at] < keys[i]) ++at;
      out[kept] = keys[i];
      kept += firsts[at] <= keys[i];
    }
  }
  return kept;
}

// Which keys lie in one of a vector of runs. Each lane bisects the runs on its own.
template <class D, class V>
HWY_INLINE auto lanes_in_runs(D d, V keys, const hn::TFromD<D>* firsts,
                              const hn::TFromD<D>* lasts) {
  constexpr std::size_t kHalf = hn::MaxLanes(D()) / 2;
  const V starts = hn::LoadU(d, firsts);
  const auto pick = [&](V table, V places) HWY_ATTR {
    return hn::TableLookupLanes(table, hn::IndicesFromVec(d, places));
  };
  const auto reach = [&](V start) HWY_ATTR { return hn::Eq(hn::Min(start, keys), start); };
  V run = hn::IfThenElseZero(reach(hn::Set(d, firsts[kHalf])), hn::Set(d, kHalf));
#pragma GCC unroll 3
  for (std::size_t step = kHalf / 2; step > 0; step /= 2) {
    const V steps = hn::Set(d, step);
    run = hn::Or(run, hn::IfThenElseZero(reach(pick(starts, hn::Or(run, steps))), steps));
  }
  const V nearest = hn::Min(hn::Max(hn::Set(d, firsts[0]), keys), pick(hn::LoadU(d, lasts), run));
  return hn::Eq(nearest, keys);
}

// For keys that are not far fewer than the runs: walks both lists a vector at a time.
template <class T>
std::size_t filter_by_walking(const T* keys, std::size_t count, const T* firsts, const T* lasts,
                              std::size_t run_count, T* out) {
  const hn::ScalableTag<T> d;
  std::size_t kept = 0;
  for (std::size_t i = 0, at = 0; i < count; i += kLanes<T>) {
    const auto v = hn::LoadU(d, keys + i);
    const T greatest = keys[std::min(i + kLanes<T>, count) - 1];
    auto found = lanes_in_runs(d, v, firsts + at, lasts + at);
    while (at + kLanes<T> < run_count && firsts[at + kLanes<T>] <= greatest) {
      at += kLanes<T>;
      found = hn::Or(found, lanes_in_runs(d, v, firsts + at, lasts + at));
    }
    found = below(d, found, i, count);
    store_chosen(d, v, found, out + kept);
    kept += hn::CountTrue(d, found);
  }
  return kept;
}

template <class T>
std::size_t filter(const T* keys, std::size_t count, const T* firsts, const T* lasts,
                   std::size_t list_count, T* out) {
  if constexpr (kLanes<T> >= 8) {
    if (firsts != lasts && list_count < kLanes<T> * count)
      return filter_by_walking(keys, count, firsts, lasts, list_count, out);
  }
  return (firsts == lasts ? filter_by<false, T> : filter_by<true, T>)(keys, count, firsts, lasts,
                                                                      list_count, out);
}

template <class T>
std::size_t count_up_to(const T* values, std::size_t count, T limit) {
  if (kLanes<T> < 8 || count == 0 || values[count - 1] <= limit)
    return ist::count_up_to(values, count, limit);
  constexpr std::size_t kGroup = 32;
  std::size_t start = 0;
  for (std::size_t end = kGroup; end < count; end += kGroup)
    start += values[end - 1] <= limit ? kGroup : 0;
  const hn::ScalableTag<T> d;
  std::size_t above = 0;
  for (std::size_t at = 0; at < kGroup; at += kLanes<T>) {
    above += hn::CountTrue(d, hn::Gt(hn::LoadU(d, values + start + at), hn::Set(d, limit)));
  }
  return start + kGroup - above;
}

template <class T>
std::size_t coalesce(const T* firsts, const T* lasts, std::size_t count, T* out_firsts,
                     T* out_lasts) {
  if (count == 0) return 0;
  const hn::ScalableTag<T> d;
  std::size_t ended = 0;
  out_firsts[0] = firsts[0];
  for (std::size_t i = 0; i + 1 < count; i += kLanes<T>) {
    const auto last = hn::LoadU(d, lasts + i);
    const auto next = hn::LoadU(d, firsts + i + 1);
    const auto apart = hn::AndNot(hn::Eq(hn::Sub(next, last), hn::Set(d, 1)), hn::Gt(next, last));
    const auto mask = below(d, apart, i, count - 1);
    store_chosen(d, last, mask, out_lasts + ended);
    store_chosen(d, next, mask, out_firsts + ended + 1);
    ended += hn::CountTrue(d, mask);
  }
  out_lasts[ended] = lasts[count - 1];
  return ended + 1;
}

template <class T>
std::size_t drop_empty(const T* firsts, const T* lasts, std::size_t count, T* out_firsts,
                       T* out_lasts) {
  const hn::ScalableTag<T> d;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < count; i += kLanes<T>) {
    const auto first = hn::LoadU(d, firsts + i);
    const auto last = hn::LoadU(d, lasts + i);
    const auto mask = below(d, hn::Not(hn::Gt(first, last)), i, count);
    store_chosen(d, first, mask, out_firsts + kept);
    store_chosen(d, last, mask, out_lasts + kept);
    kept += hn::CountTrue(d, mask);
  }
  return kept;
}

// Copies the firsts up to the next run of several members, and then counts through that run.
template <class T>
std::size_t expand(const T* firsts, const T* lasts, std::size_t count, T* out) {
  const hn::ScalableTag<T> d;
  T* end = out;
  for (std::size_t i = 0; i < count;) {
    const auto starts = hn::LoadU(d, firsts + i);
    hn::StoreU(starts, d, end);
    const auto longer = hn::FindFirstTrue(d, hn::Not(hn::Eq(starts, hn::LoadU(d, lasts + i))));
    const std::size_t singles =
        std::min(longer < 0 ? kLanes<T> : static_cast<std::size_t>(longer), count - i);
    end += singles;
    i += singles;
    if (longer < 0 || i == count) continue;
    const std::size_t members = lasts[i] - firsts[i] + 1;
    for (std::size_t at = 0; at < members; at += kLanes<T>)
      hn::StoreU(hn::Add(hn::Iota(d, 0), hn::Set(d, static_cast<T>(firsts[i] + at))), d, end + at);
    end += members;
    ++i;
  }
  return end - out;
}

template <class T>
void bound_gaps(const T* firsts, const T* lasts, std::size_t count, T* ends, T* starts) {
  const hn::ScalableTag<T> d;
  for (std::size_t i = 0; i < count; i += kLanes<T>) {
    const auto start = hn::Add(hn::LoadU(d, lasts + i), hn::Set(d, 1));
    hn::StoreU(hn::Sub(hn::LoadU(d, firsts + i), hn::Set(d, 1)), d, ends + i);
    hn::StoreU(start, d, starts + i);
  }
}

template <class T>
constexpr ListKernels<T> kTable{merge<T>,    keep<T>,       filter<T>, count_up_to<T>,
                                coalesce<T>, drop_empty<T>, expand<T>, bound_gaps<T>};

const ListKernels<std::uint32_t>* list_kernels_32() { return &kTable<std::uint32_t>; }
const ListKernels<std::uint64_t>* list_kernels_64() { return &kTable<std::uint64_t>; }

}  // namespace
}  // namespace ist::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ist {
IST_EXPORT_KERNELS(ListKernels, list_kernels)
}  // namespace ist
#endif
