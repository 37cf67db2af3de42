// Finding the lows that two lists have in common. It is compiled once for each target, so its guard
// toggles.
#if defined(IST_LEAF_LOW_SEARCH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef IST_LEAF_LOW_SEARCH_INL_H
#undef IST_LEAF_LOW_SEARCH_INL_H
#else
#define IST_LEAF_LOW_SEARCH_INL_H
#endif

#include <hwy/highway.h>

#include <algorithm>

#include "leaf/kernels/low_kernels.h"
#include "leaf/kernels/low_vectors-inl.h"

#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128

HWY_BEFORE_NAMESPACE();
namespace ist::HWY_NAMESPACE {

// From this ratio of the two lengths on, it is faster to search for each low of the shorter list.
inline constexpr std::size_t kSkewToFilter = 8;

// The lanes of the vector that equal one of the 16 lows at `others`. Each lane bisects
// them on its own, since a byte shuffle looks up a table of eight lows. One table has the lows at
// odd positions, and one those at even ones.
inline constexpr std::size_t kCompared = 16;
HWY_INLINE LowMask lanes_among(LowVector lows, const Low* others) {
  const hn::RebindToSigned<LowTag> d;
  const hn::Repartition<std::uint64_t, LowTag> d64;
  const auto evens_then_odds = [&](const Low* eight) HWY_ATTR {
    alignas(16) static constexpr Byte kOrder[] = {0, 1, 4, 5, 8,  9,  12, 13,
                                                  2, 3, 6, 7, 10, 11, 14, 15};
    return hn::BitCast(d64, with_bytes_from(hn::LoadDup128(LowTag(), eight), kOrder));
  };
  const auto front = evens_then_odds(others);
  const auto back = evens_then_odds(others + 8);
  const auto evens = hn::BitCast(d, hn::InterleaveLower(d64, front, back));
  const auto odds = hn::BitCast(d, hn::InterleaveUpper(d64, front, back));

  // A lane of `at` holds the two byte positions of an entry in a table.
  const auto v = hn::BitCast(d, lows);
  const auto entries = [&](int count) HWY_ATTR {
    return hn::Set(d, static_cast<std::int16_t>(count * 0x0202));
  };
  const auto skip = [&](int count, auto if_above) HWY_ATTR {
    return hn::IfThenElseZero(hn::Lt(if_above, v), entries(count));
  };
  auto at = hn::Or(hn::Set(d, 0x0100), skip(4, hn::Set(d, static_cast<std::int16_t>(others[7]))));
  at = hn::Or(at, skip(2, hn::TableLookupBytes(odds, hn::Or(at, entries(1)))));
  at = hn::Or(at, skip(1, hn::TableLookupBytes(odds, at)));
  const auto equal =
      hn::Or(hn::Eq(v, hn::TableLookupBytes(evens, at)), hn::Eq(v, hn::TableLookupBytes(odds, at)));
  return hn::RebindMask(LowTag(), equal);
}

// Walks through a list that is not empty, to compare it with ascending vectors of other lows.
class Comparer {
 public:
  HWY_INLINE explicit Comparer(Lows lows) {
    const LowTag d;
    if (lows.size() < kCompared) {
      for (std::size_t i = 0; i < kCompared; i += kLowLanes) {
        const LowVector past_end = hn::LoadU(d, ones_from(lows.size()) + i);
        const LowVector v = hn::Or(hn::LoadU(d, lows.data() + i), past_end);
        hn::StoreU(hn::Min(v, hn::Set(d, lows.back())), d, padded_ + i);
      }
      lows = padded_;
    }
    at_ = lows.data();
    last_ = at_ + lows.size() - kCompared;
  }

  // Which lanes of the vector at a position in `others` are in the list.
  HWY_INLINE LowMask found(Lows others, std::size_t position) {
    const LowVector v = hn::LoadU(LowTag(), &others[position]);
    const Low greatest = others[std::min(position + kLowLanes, others.size()) - 1];
    LowMask equal = lanes_among(v, at_);
    while (at_[kCompared - 1] < greatest && at_ != last_) {
      at_ = std::min(at_ + kCompared, last_);
      equal = hn::Or(equal, lanes_among(v, at_));
    }
    return equal;
  }

 private:
  const Low* at_;
  const Low* last_;
  Low padded_[kCompared];
};

template <bool kWanted>
HWY_FLATTEN std::size_t filter_by_comparing(Lows a, Lows b, Low* out) {
  Comparer in_b(b);
  const auto kept_at = [&](std::size_t at) HWY_ATTR {
    return kWanted ? in_b.found(a, at) : hn::Not(in_b.found(a, at));
  };
  return store_kept_lows(a, kept_at, out);
}

HWY_INLINE std::size_t count_by_comparing(Lows a, Lows b) {
  Comparer in_b(b);
  LaneCounts counts;
  std::size_t i = 0;
  for (; i + kLowLanes < a.size(); i += kLowLanes) counts.add(in_b.found(a, i));
  counts.add(hn::And(in_b.found(a, i), first_lanes(a.size() - i)));
  return counts.sum();
}

// Calls take(low, whether `many` has it) for each of `few`. First a vector of them at a time finds
// the 32 lows of `many` that each would lie among. Then each is compared with all of those at once.
inline constexpr std::size_t kSearched = 32;
template <class Take>
HWY_INLINE void for_each_found(Lows few, Lows many, const Take& take) {
  const LowTag d;
  const hn::RebindToSigned<LowTag> signed_d;
  const std::size_t last_start = many.size() - kSearched;
  Scratch<Low, kMaxArrayKeys> starts;
  std::size_t start = 0;
  for (std::size_t i = 0; i < few.size(); i += kLowLanes) {
    const auto lows = hn::BitCast(signed_d, hn::LoadU(d, few.data() + i));
    const Low greatest = few[std::min(i + kLowLanes, few.size()) - 1];
    auto passed = hn::Set(signed_d, static_cast<std::int16_t>(start / kSearched));
    for (; start < last_start && many[start + kSearched - 1] < greatest; start += kSearched) {
      const auto end = hn::Set(signed_d, static_cast<std::int16_t>(many[start + kSearched - 1]));
      passed = hn::Sub(passed, hn::VecFromMask(signed_d, hn::Lt(end, lows)));
    }
    const LowVector own = hn::ShiftLeft<width_of(kSearched - 1)>(hn::BitCast(d, passed));
    hn::StoreU(hn::Min(own, hn::Set(d, static_cast<Low>(last_start))), d, starts + i);
  }
  for (std::size_t i = 0; i < few.size(); ++i) {
    const LowVector low = hn::Set(d, few[i]);
    const Low* const among = many.data() + starts[i];
    LowMask equal = hn::Eq(hn::LoadU(d, among), low);
#pragma GCC unroll 4
    for (std::size_t at = kLowLanes; at < kSearched; at += kLowLanes)
      equal = hn::Or(equal, hn::Eq(hn::LoadU(d, among + at), low));
    take(few[i], any_lane(equal));
  }
}

HWY_INLINE bool suits_filter(Lows few, Lows many) {
  return many.size() >= std::max(kSearched, kSkewToFilter * few.size());
}

// The lows of `a` that `b` has, or those that it lacks.
inline std::size_t filter(Lows a, Lows b, bool wanted, Low* out) {
  if (a.empty()) return 0;
  if (!suits_filter(a, b))
    return (wanted ? filter_by_comparing<true> : filter_by_comparing<false>)(a, b, out);
  Low* end = out;
  for_each_found(a, b, [&](Low low, bool found) HWY_ATTR {
    *end = low;
    end += found == wanted;
  });
  return end - out;
}

inline std::size_t count_common(Lows a, Lows b) {
  if (a.size() < b.size()) std::swap(a, b);
  if (b.empty()) return 0;
  if (!suits_filter(b, a)) return count_by_comparing(b, a);
  std::size_t count = 0;
  for_each_found(b, a, [&](Low /*low*/, bool found) HWY_ATTR { count += found; });
  return count;
}

}  // namespace ist::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
#endif
