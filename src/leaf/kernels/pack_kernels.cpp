// Kernels that encode packed lists.
#include <array>

#include "leaf/bit_packing.h"
#include "leaf/kernels/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "leaf/kernels/pack_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "leaf/kernels/dispatch.h"
#include "leaf/kernels/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ist::HWY_NAMESPACE {
namespace {

// Eight values of any width fill a whole number of bytes, so pack_vectors needs eight lanes or
// more. It also relies on x86, where a shift by the lane's full width gives zero.
constexpr bool kPacksVectors = HWY_ARCH_X86 && HWY_MAX_BYTES >= 64;

// A vector load of values that were just stored one by one stalls for longer than these few take.
constexpr std::size_t kFewValues = 16;

// For each width, the first value that has bits in each packed lane.
template <class T>
[[maybe_unused]] constexpr auto kFirstValueOfLane = [] {
  std::array<std::array<T, kLanes<T>>, kBits<T> + 1> table{};
  for (unsigned width = 1; width <= kBits<T>; ++width) {
    for (unsigned lane = 0; lane < kLanes<T>; ++lane) table[width][lane] = lane * kBits<T> / width;
  }
  return table;
}();

template <class T>
void pack_scalars(const T* values, std::size_t count, unsigned shift, unsigned width, Byte* out) {
  const std::uint64_t mask = low_bits(width);
  std::uint64_t word = 0;
  unsigned filled = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const std::uint64_t value = (values[i] >> shift) & mask;
    word |= value << filled;
    filled += width;
    if (filled >= 64) {
      store(out, 0, word);
      out += 8;
      filled -= 64;
      word = filled == 0 ? 0 : value >> (width - filled);
    }
  }
  store(out, 0, word);
}

// Each packed lane gathers the values that have bits in it, which are at most kValues.
template <std::size_t kValues, class T>
void pack_vectors(const T* values, std::size_t count, unsigned shift, unsigned width, Byte* out) {
  const hn::ScalableTag<T> d;
  const hn::Repartition<Byte, decltype(d)> d8;
  const auto mask = hn::Set(d, static_cast<T>(low_bits(width)));
  const auto shifts = hn::Set(d, shift);
  const auto first = hn::LoadU(d, kFirstValueOfLane<T>[width].data());
  const auto spent = hn::Sub(times(d, hn::Iota(d, 0), kBits<T>), times(d, first, width));
  decltype(lane_indexes(d, first)) source[kValues];
  hn::Vec<decltype(d)> place[kValues];
#pragma GCC unroll 9
  for (std::size_t k = 0; k < kValues; ++k) {
    source[k] = lane_indexes(d, hn::Add(first, hn::Set(d, k)));
    place[k] = hn::Sub(hn::Set(d, k * width), spent);
  }
  const auto put = [&](auto v) HWY_ATTR {
    v = hn::And(hn::Shr(v, shifts), mask);
    auto packed = hn::Shr(hn::TableLookupLanes(v, source[0]), spent);
#pragma GCC unroll 8
    for (std::size_t k = 1; k < kValues; ++k) {
      packed = hn::Or(packed, hn::Shl(hn::TableLookupLanes(v, source[k]), place[k]));
    }
    hn::StoreU(hn::BitCast(d8, packed), d8, out);
    out += kLanes<T> * width / 8;
  };
  for (; count >= kLanes<T>; count -= kLanes<T>, values += kLanes<T>) put(hn::LoadU(d, values));
  if (count > 0) put(hn::IfThenElseZero(hn::FirstN(d, count), hn::LoadU(d, values)));
}

#if HWY_TARGET == HWY_AVX2
// Here shuffles across the two halves of a vector are slow. So each 64-bit lane, which holds one
// value or two, is stored by itself. It starts at its first whole byte, and fills its last byte
// with bits of the next lane. The lanes must be at least a byte wide.
template <class T>
void pack_lanes(const T* values, std::size_t count, unsigned shift, unsigned width, Byte* out) {
  constexpr std::size_t kInLane = 8 / sizeof(T);
  const hn::ScalableTag<T> values_d;
  const hn::ScalableTag<std::uint64_t> d;
  const unsigned lane_width = kInLane * width;
  const auto mask = hn::Set(d, low_bits(width));
  const auto second_mask = hn::Set(d, low_bits(lane_width) - low_bits(width));
  const auto shifts = hn::Set(d, shift);
  const auto second_shifts = hn::Set(d, 32 + shift - width);
  const auto lanes_of = [&](auto own) HWY_ATTR {
    const auto v = hn::BitCast(d, own);
    const auto first = hn::And(hn::Shr(v, shifts), mask);
    return kInLane == 1 ? first : hn::Or(first, hn::And(hn::Shr(v, second_shifts), second_mask));
  };
  const auto bits_to_skip = [&](unsigned lane) HWY_ATTR {
    return hn::And(hn::Sub(hn::Zero(d), times(d, hn::Iota(d, lane), lane_width)), hn::Set(d, 7));
  };
  const hn::Vec<decltype(d)> skips[] = {bits_to_skip(0), bits_to_skip(4)};

  // Eight values fill a whole number of bytes.
  const auto put_eight = [&](const auto& values_at) HWY_ATTR {
#pragma GCC unroll 2
    for (std::size_t k = 0; k < 8 / kLanes<T>; ++k) {
      const auto own = hn::Shr(lanes_of(values_at(k * kLanes<T>)), skips[k]);
      const auto next = hn::Shl(lanes_of(values_at(k * kLanes<T> + kInLane)),
                                hn::Sub(hn::Set(d, lane_width), skips[k]));
      alignas(32) std::uint64_t words[4];
      hn::Store(hn::Or(own, next), d, words);
#pragma GCC unroll 4
      for (std::size_t i = 0; i < 4; ++i)
        store(out + packed_bytes(4 * k + i, lane_width), 0, words[i]);
    }
  };
  for (; count > 8 + kInLane; count -= 8, values += 8, out += width)
    put_eight([&](std::size_t at) HWY_ATTR { return hn::LoadU(values_d, values + at); });
  for (std::size_t done = 0; done < count; done += 8, out += width) {
    put_eight([&](std::size_t at) HWY_ATTR {
      const std::size_t real = count - std::min(count, done + at);
      return hn::IfThenElseZero(hn::FirstN(values_d, real),
                                hn::LoadU(values_d, values + done + at));
    });
  }
}
#endif

template <class T>
void pack(const T* values, std::size_t count, unsigned shift, unsigned width, Byte* out) {
#if HWY_TARGET == HWY_AVX2
  if (count >= kFewValues && width >= sizeof(T))
    return pack_lanes(values, count, shift, width, out);
#endif
  if constexpr (kPacksVectors) {
    if (count >= kLanes<T> && width >= kBits<T> / 8) {
      const unsigned in_a_lane = 1 + (kBits<T> + width - 2) / width;
      const auto kernel = in_a_lane <= 3   ? pack_vectors<3, T>
                          : in_a_lane <= 4 ? pack_vectors<4, T>
                          : in_a_lane <= 6 ? pack_vectors<6, T>
                                           : pack_vectors<9, T>;
      return kernel(values, count, shift, width, out);
    }
  }
  pack_scalars(values, count, shift, width, out);
}

// Reads nothing past the inputs, which may be the caller's own arrays.
template <class T>
Differences<T> subtract(const T* a, const T* b, std::size_t count, T* out) {
  const hn::ScalableTag<T> d;
  Differences<T> result{};
  std::size_t i = 0;
  if (count >= std::max(kLanes<T>, kFewValues)) {
    auto any_bits = hn::Zero(d);
    auto sum = hn::Zero(d);
    const auto take = [&](std::size_t at, auto fresh) HWY_ATTR {
      const auto v = hn::Sub(hn::LoadU(d, a + at), hn::LoadU(d, b + at));
      hn::StoreU(v, d, out + at);
      any_bits = hn::Or(any_bits, v);
      sum = hn::Add(sum, fresh(v));
      result.ones += hn::CountTrue(d, hn::Eq(fresh(v), hn::Set(d, 1)));
    };
    for (; i + kLanes<T> <= count; i += kLanes<T>) take(i, [](auto v) HWY_ATTR { return v; });
    const auto seen = hn::FirstN(d, kLanes<T> - (count - i));
    take(count - kLanes<T>, [&](auto v) HWY_ATTR { return hn::IfThenZeroElse(seen, v); });
    result.any_bits = fold_lanes</*kSum=*/false>(d, any_bits);
    result.sum = fold_lanes</*kSum=*/true>(d, sum);
    return result;
  }
  for (; i < count; ++i) {
    out[i] = a[i] - b[i];
    result.any_bits |= out[i];
    result.sum += out[i];
    result.ones += out[i] == 1;
  }
  return result;
}

template <class T>
std::size_t count_above(const T* values, std::size_t count, T limit) {
  const hn::ScalableTag<T> d;
  const auto limits = hn::Set(d, limit);
  std::size_t above = 0;
  std::size_t i = 0;
  if (count < kFewValues) {
    for (; i < count; ++i) above += values[i] > limit;
    return above;
  }
  auto counts = hn::Zero(d);
#pragma GCC unroll 2
  for (; i + kLanes<T> <= count; i += kLanes<T>)
    counts = hn::Sub(counts, hn::VecFromMask(d, hn::Gt(hn::LoadU(d, values + i), limits)));
  const auto last = hn::Gt(hn::LoadU(d, values + i), limits);
  return fold_lanes</*kSum=*/true>(d, counts) +
         hn::CountTrue(d, hn::And(last, hn::FirstN(d, count - i)));
}

template <class T>
std::size_t select_above(const T* values, std::size_t count, T limit, T* indexes, T* out) {
  const hn::ScalableTag<T> d;
  std::size_t found = 0;
  auto index = hn::Iota(d, 0);
  for (std::size_t i = 0; i < count; i += kLanes<T>) {
    const auto v = hn::LoadU(d, values + i);
    const auto above = hn::And(hn::Gt(v, hn::Set(d, limit)), hn::Lt(index, hn::Set(d, count)));
    store_chosen(d, index, above, indexes + found);
    store_chosen(d, v, above, out + found);
    found += hn::CountTrue(d, above);
    index = hn::Add(index, hn::Set(d, kLanes<T>));
  }
  return found;
}

template <class T>
constexpr PackKernels<T> kTable{pack<T>, subtract<T>, count_above<T>, select_above<T>};

const PackKernels<std::uint32_t>* pack_kernels_32() { return &kTable<std::uint32_t>; }
const PackKernels<std::uint64_t>* pack_kernels_64() { return &kTable<std::uint64_t>; }

}  // namespace
}  // namespace ist::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ist {
IST_EXPORT_KERNELS(PackKernels, pack_kernels)
}  // namespace ist
#endif
