// Testing the bits that a list of lows has in a bitmap. It is compiled once for each target, so its
// guard toggles.
#if defined(IST_LEAF_LOW_BIT_TESTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef IST_LEAF_LOW_BIT_TESTS_INL_H
#undef IST_LEAF_LOW_BIT_TESTS_INL_H
#else
#define IST_LEAF_LOW_BIT_TESTS_INL_H
#endif

#include <hwy/highway.h>

#include "leaf/kernels/low_kernels.h"
#include "leaf/kernels/low_vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ist::HWY_NAMESPACE {

HWY_INLINE std::size_t bit_of(std::size_t low, const Byte* words, std::ptrdiff_t first_word) {
  return (load<std::uint64_t>(words, low / 64 - first_word) >> (low % 64)) & 1;
}

#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128

// Fewer lows are tested one by one.
inline constexpr std::size_t kLeastLowsForVectors = 4 * kLowLanes;

// The 16 bits at each of eight places. A gather instruction is slower than this on many CPUs.
HWY_INLINE hn::Vec<hn::FixedTag<Low, 8>> fetch_eight(const Byte* words, const Low* places) {
  auto fetched = hn::Zero(hn::FixedTag<Low, 8>());
#pragma GCC unroll 8
  for (std::size_t i = 0; i < 8; ++i)
    fetched = hn::InsertLane(fetched, i, load<Low>(words, places[i]));
  return fetched;
}

// 1 << (low % 16) in each lane. A lane's two bytes each look up their half of it.
HWY_INLINE LowVector bit_in_sixteen(LowVector lows) {
  const LowTag d;
  alignas(16) static constexpr Byte kBitOfByte[16] = {1, 2, 4, 8, 16, 32, 64, 128};
  const auto table = hn::LoadDup128(hn::Repartition<Byte, LowTag>(), kBitOfByte);
  const LowVector bit = hn::And(lows, hn::Set(d, 15));
  const LowVector indexes = hn::Or(bit, hn::ShiftLeft<8>(hn::Xor(bit, hn::Set(d, 8))));
  return hn::TableLookupBytes(hn::BitCast(d, table), indexes);
}

// Calls take(position, lanes whose bit is set) for each whole vector of the lows, and returns the
// lows that are left over.
template <class Take>
HWY_INLINE Lows test_vectors(Lows lows, const Byte* words, std::ptrdiff_t first_word,
                             const Take& take) {
  if (lows.size() < kLeastLowsForVectors) return lows;
  const LowTag d;
  const std::size_t count = lows.size() - lows.size() % kLowLanes;
  // Places count from the first low's word, so that they fit in 16 bits.
  const std::size_t own_word = lows.front() / 64;
  words += (own_word - first_word) * sizeof(std::uint64_t);
  const LowVector first_place = hn::Set(d, static_cast<Low>(own_word * 4));
  Low places[kMaxArrayKeys];
  for (std::size_t i = 0; i < count; i += kLowLanes)
    hn::StoreU(hn::Sub(hn::ShiftRight<4>(hn::LoadU(d, &lows[i])), first_place), d, places + i);
  for (std::size_t i = 0; i < count; i += kLowLanes) {
#if HWY_MAX_BYTES >= 32
    const LowVector around =
        hn::Combine(d, fetch_eight(words, places + i + 8), fetch_eight(words, places + i));
#else
    const LowVector around = fetch_eight(words, places + i);
#endif
    take(i, hn::TestBit(around, bit_in_sixteen(hn::LoadU(d, &lows[i]))));
  }
  return lows.subspan(count);
}

#endif

template <bool kWanted>
HWY_FLATTEN std::size_t filter_by_bits(Lows lows, const Byte* words, std::ptrdiff_t first_word,
                                       Low* out) {
  Low* end = out;
#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
  // All lanes are tested before any is moved, since the CPU overlaps the steps of short loops
  // better.
  std::uint16_t kept[kMaxArrayKeys / kLowLanes];
  const Lows rest =
      test_vectors(lows, words, first_word, [&](std::size_t at, LowMask set) HWY_ATTR {
        kept[at / kLowLanes] = static_cast<std::uint16_t>(lane_bits(kWanted ? set : hn::Not(set)));
      });
  for (std::size_t at = 0; at < lows.size() - rest.size(); at += kLowLanes)
    end = store_chosen_lows(hn::LoadU(LowTag(), &lows[at]), kept[at / kLowLanes], end);
  lows = rest;
#endif
#pragma GCC unroll 4
  for (const Low low : lows) {
    *end = low;
    end += bit_of(low, words, first_word) ^ !kWanted;
  }
  return end - out;
}

HWY_FLATTEN inline std::size_t count_set(Lows lows, const Byte* words, std::ptrdiff_t first_word) {
  std::size_t count = 0;
#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
  LaneCounts counts;
  lows = test_vectors(lows, words, first_word,
                      [&](std::size_t /*at*/, LowMask set) HWY_ATTR { counts.add(set); });
  count = counts.sum();
#endif
#pragma GCC unroll 4
  for (const Low low : lows) count += bit_of(low, words, first_word);
  return count;
}

}  // namespace ist::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
