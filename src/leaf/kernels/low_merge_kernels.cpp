// The set operators on the lows of one block. Lists of like length are merged without a branch that
// depends on them, and a much shorter list is spliced into the other. low_search-inl.h finds the
// lows that two lists have in common.
#include <algorithm>

#include "leaf/kernels/low_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "leaf/kernels/low_merge_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "leaf/kernels/dispatch.h"
#include "leaf/kernels/low_search-inl.h"
#include "leaf/kernels/low_vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ist::HWY_NAMESPACE {
namespace {

#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128

std::size_t combine(SetOp op, Lows a, Lows b, Low* out) {
  const bool keeps[] = {keeps_common(op), keeps_left_only(op), keeps_right_only(op)};
  std::size_t i = 0;
  std::size_t j = 0;
  Low* end = out;
  while (i < a.size() && j < b.size()) {
    const std::size_t a_less = a[i] < b[j];
    const std::size_t b_less = b[j] < a[i];
    *end = std::min(a[i], b[j]);
    end += keeps[a_less + 2 * b_less];
    i += 1 - b_less;
    j += 1 - a_less;
  }
  if (keeps_left_only(op)) end = std::ranges::copy(a.subspan(i), end).out;
  if (keeps_right_only(op)) end = std::ranges::copy(b.subspan(j), end).out;
  return end - out;
}

std::size_t count_common(Lows a, Lows b) {
  Scratch<Low, kMaxArrayKeys> common;
  return combine(SetOp::kIntersect, a, b, common);
}

#else

// From this ratio of the two lengths on, splice() beats a merge.
constexpr std::size_t kSkewToSplice = 24;

// Sorts two vectors, in each of which the lanes rise and then fall. Taking them together halves the
// shuffles.
HWY_INLINE void store_sorted_pair(LowVector x, LowVector y, Low* out) {
  const LowTag d;
  LowVector front = hn::ConcatLowerLower(d, y, x);
  LowVector back = hn::ConcatUpperUpper(d, y, x);
  if constexpr (kLowLanes == 8) {
    front = hn::InterleaveLower(d, x, y);
    back = hn::InterleaveUpper(d, x, y);
  }
#pragma GCC unroll 4
  for (std::size_t stride = kLowLanes / 2; stride > 0; stride /= 2) {
    const LowVector less = hn::Min(front, back);
    const LowVector greater = hn::Max(front, back);
    front = hn::InterleaveLower(d, less, greater);
    back = hn::InterleaveUpper(d, less, greater);
  }
  if constexpr (kLowLanes == 8) {
    hn::StoreU(front, d, out);
    hn::StoreU(back, d, out + kLowLanes);
  } else {
    hn::StoreU(hn::ConcatLowerLower(d, back, front), d, out);
    hn::StoreU(hn::ConcatUpperUpper(d, back, front), d, out + kLowLanes);
  }
}

// Merges the lists, and keeps repeats. The minima of 64 lows of `a` and 64 reversed lows of `b` are
// the least half of both, and their comparison says how far each list advances.
HWY_INLINE void merge(Lows a, Lows b, Low* out) {
  constexpr std::size_t kVectors = 4;
  constexpr std::size_t kStep = kVectors * kLowLanes;
  const LowTag d;
  const Low* const end = out + a.size() + b.size();
  for (std::size_t i = 0, j = 0; out < end; out += kStep) {
    const Low* const past_a = ones_from(a.size() - std::min(i, a.size()));
    const Low* const past_b = ones_from(b.size() - std::min(j, b.size()));
    LowVector least[kVectors];
    std::size_t from_a = 0;
#pragma GCC unroll 4
    for (std::size_t k = 0; k < kVectors; ++k) {
      const std::size_t up = k * kLowLanes;
      const std::size_t down = kStep - kLowLanes - up;
      const LowVector x = hn::Or(hn::LoadU(d, a.data() + i + up), hn::LoadU(d, past_a + up));
      const LowVector y =
          reversed(hn::Or(hn::LoadU(d, b.data() + j + down), hn::LoadU(d, past_b + down)));
      least[k] = hn::Min(x, y);
      from_a += count_lanes(hn::Eq(least[k], x));
    }
    i += from_a;
    j += kStep - from_a;

    const LowVector low0 = hn::Min(least[0], least[2]);
    const LowVector low1 = hn::Min(least[1], least[3]);
    const LowVector high0 = hn::Max(least[0], least[2]);
    const LowVector high1 = hn::Max(least[1], least[3]);
    store_sorted_pair(hn::Min(low0, low1), hn::Max(low0, low1), out);
    store_sorted_pair(hn::Min(high0, high1), hn::Max(high0, high1), out + 2 * kLowLanes);
  }
}

// A union, or a symmetric difference.
template <bool kKeepsCommon>
std::size_t combine_by_merging(Lows a, Lows b, Low* out) {
  const LowTag d;
  alignas(kVectorBytes) Scratch<Low, kLowLanes + 2 * kMaxArrayKeys> room;
  Low* const lows = room + kLowLanes;
  const std::size_t count = a.size() + b.size();
  merge(a, b, lows);
  // The ends must equal no neighbour.
  if constexpr (!kKeepsCommon) lows[-1] = 0xFFFF;
  if (count % (4 * kLowLanes) == 0) lows[count] = 0xFFFF;

  const auto kept_at = [&](std::size_t at) HWY_ATTR {
    const LowVector v = hn::LoadU(d, lows + at);
    const LowMask repeated = hn::Eq(v, hn::LoadU(d, lows + at + 1));
    if constexpr (kKeepsCommon) return hn::Not(repeated);
    return hn::Not(hn::Or(repeated, hn::Eq(v, hn::LoadU(d, lows + at - 1))));
  };
  return store_kept_lows({lows, count}, kept_at, out);
}

// Copies `many`, and stops at the place of each of `few` to add or to drop it.
std::size_t splice(Lows many, Lows few, bool adds_missing, bool keeps_found, Low* out) {
  const LowTag d;
  const hn::RebindToSigned<LowTag> signed_d;
  const Low* at = many.data();
  const Low* const end = at + many.size();
  Low* to = out;
  for (const Low low : few) {
    for (; at + 2 * kLowLanes <= end && at[2 * kLowLanes - 1] < low;
         at += 2 * kLowLanes, to += 2 * kLowLanes) {
      hn::StoreU(hn::LoadU(d, at), d, to);
      hn::StoreU(hn::LoadU(d, at + kLowLanes), d, to + kLowLanes);
    }
    const Low* const past = ones_from(end - at);
    std::size_t below = 0;
#pragma GCC unroll 2
    for (std::size_t k = 0; k < 2 * kLowLanes; k += kLowLanes) {
      const LowVector v = hn::LoadU(d, at + k);
      hn::StoreU(v, d, to + k);
      const auto less =
          hn::Lt(hn::BitCast(signed_d, v), hn::Set(signed_d, static_cast<std::int16_t>(low)));
      below +=
          count_lanes(hn::AndNot(hn::MaskFromVec(hn::LoadU(d, past + k)), hn::RebindMask(d, less)));
    }
    at += below;
    to += below;
    const bool found = (at < end) & (*at == low);
    *to = low;
    to += found ? keeps_found : adds_missing;
    at += found;
  }
  return std::copy(at, end, to) - out;
}

std::size_t subtract(Lows a, Lows b, Low* out) {
  if (b.empty()) return std::ranges::copy(a, out).out - out;
  if (a.size() < 4 * b.size()) return filter(a, b, false, out);
  // Mostly, few of `b` are in `a` at all.
  Scratch<Low, kMaxArrayKeys / 4> common;
  b = {common, filter(b, a, true, common)};
  return a.size() >= kSkewToSplice * b.size() ? splice(a, b, false, false, out)
                                              : filter(a, b, false, out);
}

std::size_t combine(SetOp op, Lows a, Lows b, Low* out) {
  if (op == SetOp::kExcept) return subtract(a, b, out);
  if (a.size() < b.size()) std::swap(a, b);
  if (op == SetOp::kIntersect) return filter(b, a, true, out);
  if (a.size() >= kSkewToSplice * b.size()) return splice(a, b, true, keeps_common(op), out);
  return (keeps_common(op) ? combine_by_merging<true> : combine_by_merging<false>)(a, b, out);
}

#endif

const LowMergeKernels* low_merge_table() {
  static constexpr LowMergeKernels kTable{combine, count_common};
  return &kTable;
}

}  // namespace
}  // namespace ist::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ist {
HWY_EXPORT(low_merge_table);
const LowMergeKernels& low_merge_kernels() {
  return *HWY_DISPATCH_TABLE(low_merge_table)[simd::dispatch_index()]();
}
}  // namespace ist
#endif
