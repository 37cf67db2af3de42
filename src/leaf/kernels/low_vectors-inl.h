// Vector steps on lows. It is compiled once for each target, so its guard toggles.
#if defined(IST_LEAF_LOW_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef IST_LEAF_LOW_VECTORS_INL_H
#undef IST_LEAF_LOW_VECTORS_INL_H
#else
#define IST_LEAF_LOW_VECTORS_INL_H
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <array>

#include "leaf/block.h"
#include "leaf/kernels/vectors-inl.h"

#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128

HWY_BEFORE_NAMESPACE();
namespace ist::HWY_NAMESPACE {

// A block mostly has a few hundred lows, too few to fill wider vectors.
using LowTag = hn::CappedTag<Low, 16>;
using LowVector = hn::Vec<LowTag>;
using LowMask = hn::Mask<LowTag>;
inline constexpr std::size_t kLowLanes = hn::MaxLanes(LowTag());

// 64 lanes: zeros, and from lane `first` on all ones. ORed into a list, they hide what follows it.
HWY_INLINE const Low* ones_from(std::size_t first) {
  constexpr std::size_t kMaskLanes = 64;
  static constexpr auto kZerosThenOnes = [] {
    std::array<Low, 2 * kMaskLanes> lanes{};
    std::fill_n(lanes.begin() + kMaskLanes, kMaskLanes, 0xFFFF);
    return lanes;
  }();
  return &kZerosThenOnes[kMaskLanes - std::min(first, kMaskLanes)];
}

HWY_INLINE LowMask first_lanes(std::size_t count) {
  return hn::Not(hn::MaskFromVec(hn::LoadU(LowTag(), ones_from(count))));
}

// Below AVX-512, Highway reads a mask of 16-bit lanes with an instruction that is very slow on
// AMD's Zen 1 and 2. So the next three go through bytes.
HWY_INLINE auto byte_mask(LowMask mask) {
  return hn::MaskFromVec(
      hn::BitCast(hn::Repartition<Byte, LowTag>(), hn::VecFromMask(LowTag(), mask)));
}

HWY_INLINE std::size_t count_lanes(LowMask mask) {
  return hn::CountTrue(hn::Repartition<Byte, LowTag>(), byte_mask(mask)) / sizeof(Low);
}

HWY_INLINE bool any_lane(LowMask mask) {
  return !hn::AllFalse(hn::Repartition<Byte, LowTag>(), byte_mask(mask));
}

HWY_INLINE unsigned lane_bits(LowMask mask) {
  const hn::Rebind<std::int8_t, LowTag> d8;
  const auto lanes = hn::BitCast(hn::RebindToSigned<LowTag>(), hn::VecFromMask(LowTag(), mask));
  Byte bits[8] = {};
  hn::StoreMaskBits(d8, hn::MaskFromVec(hn::DemoteTo(d8, lanes)), bits);
  return load<std::uint16_t>(bits);
}

// Counts true lanes without leaving the vector unit, up to 65,535 in all.
class LaneCounts {
 public:
  HWY_INLINE LaneCounts() : counts_(hn::Zero(LowTag())) {}
  HWY_INLINE void add(LowMask mask) { counts_ = hn::Sub(counts_, hn::VecFromMask(LowTag(), mask)); }
  HWY_INLINE std::size_t sum() const {
    const hn::Repartition<std::uint32_t, LowTag> pairs;
    const std::uint32_t two_sums = hn::GetLane(hn::SumOfLanes(pairs, hn::BitCast(pairs, counts_)));
    return (two_sums >> 16) + (two_sums & 0xFFFF);
  }

 private:
  LowVector counts_;
};

// In each half of a wide vector.
HWY_INLINE LowVector with_bytes_from(LowVector v, const Byte* sixteen_indexes) {
  const auto indexes = hn::LoadDup128(hn::Repartition<Byte, LowTag>(), sixteen_indexes);
  return hn::TableLookupBytes(v, hn::BitCast(LowTag(), indexes));
}

HWY_INLINE LowVector reversed(LowVector v) {
  alignas(16) static constexpr Byte kReversed[] = {14, 15, 12, 13, 10, 11, 8, 9,
                                                   6,  7,  4,  5,  2,  3,  0, 1};
  if constexpr (kLowLanes == 16) v = hn::ConcatLowerUpper(LowTag(), v, v);
  return with_bytes_from(v, kReversed);
}

// For each mask of eight lanes, the bytes of the chosen ones.
alignas(16) inline constexpr auto kChosenLowBytes = [] {
  std::array<std::array<Byte, 16>, 256> table{};
  for (std::size_t mask = 0; mask < table.size(); ++mask) {
    for (std::size_t byte = 0, chosen = 0; byte < 16; ++byte) {
      if ((mask >> (byte / 2) & 1) != 0) table[mask][chosen++] = static_cast<Byte>(byte);
    }
  }
  return table;
}();

// Writes the lanes whose bits are set, and perhaps scraps after them. Returns their end.
HWY_INLINE Low* store_chosen_lows(LowVector v, unsigned bits, Low* out) {
  const hn::FixedTag<Low, 8> d;
  const auto store_eight = [&](hn::Vec<decltype(d)> lows, unsigned chosen) HWY_ATTR {
    const auto bytes = hn::Load(hn::FixedTag<Byte, 16>(), kChosenLowBytes[chosen].data());
    hn::StoreU(hn::TableLookupBytes(lows, hn::BitCast(d, bytes)), d, out);
    out += hwy::PopCount(chosen);
  };
#if HWY_MAX_BYTES >= 32
  store_eight(hn::LowerHalf(d, v), bits & 0xFF);
  store_eight(hn::UpperHalf(d, v), bits >> 8);
#else
  store_eight(v, bits);
#endif
  return out;
}

// Writes the lows for which kept_at(position of a vector) gives a true lane. Returns their number.
template <class KeptAt>
HWY_INLINE std::size_t store_kept_lows(Lows lows, const KeptAt& kept_at, Low* out) {
  const LowTag d;
  Low* end = out;
  std::size_t i = 0;
  for (; i + kLowLanes < lows.size(); i += kLowLanes)
    end = store_chosen_lows(hn::LoadU(d, &lows[i]), lane_bits(kept_at(i)), end);
  const LowMask rest = hn::And(kept_at(i), first_lanes(lows.size() - i));
  return store_chosen_lows(hn::LoadU(d, &lows[i]), lane_bits(rest), end) - out;
}

}  // namespace ist::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
#endif
