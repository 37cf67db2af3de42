// Kernels that encode and decode packed lists.
#include <array>

#include "leaf/bit_packing.h"
#include "leaf/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "leaf/pack_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "leaf/dispatch.h"
#include "leaf/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ist::HWY_NAMESPACE {
namespace {

// With eight lanes or more, a vector's worth of values ends on a byte at any width. Only x86 has
// that many here, and there a shift by a whole lane gives zero, which pack and unpack rely on.
template <class T>
constexpr bool kPacksVectors = HWY_ARCH_X86&& kLanes<T> >= 8;

// For each width, the first value that has bits in each packed lane.
template <class T>
[[maybe_unused]] constexpr auto kFirstValueOfLane = [] {
  std::array<std::array<T, kLanes<T>>, kBits<T> + 1> table{};
  for (unsigned width = 1; width <= kBits<T>; ++width) {
    for (unsigned lane = 0; lane < kLanes<T>; ++lane) table[width][lane] = lane * kBits<T> / width;
  }
  return table;
}();

// Highway 1.0 cannot multiply 64-bit lanes; these products fit in their low halves.
template <class D, class V>
HWY_INLINE V times(D d, V small, unsigned factor) {
  const hn::Repartition<std::uint32_t, D> d32;
  return hn::BitCast(d, hn::Mul(hn::BitCast(d32, small), hn::Set(d32, factor)));
}

template <class D, class V>
HWY_INLINE auto lane_indexes(D d, V indexes) {
  return hn::IndicesFromVec(d, hn::And(indexes, hn::Set(d, hn::MaxLanes(d) - 1)));
}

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

// Each packed lane gathers the few values that have bits in it.
template <class T>
void pack(const T* values, std::size_t count, unsigned shift, unsigned width, Byte* out) {
  if constexpr (kPacksVectors<T>) {
    if (count >= kLanes<T> && width >= kBits<T> / 8) {
      const hn::ScalableTag<T> d;
      const auto mask = hn::Set(d, static_cast<T>(low_bits(width)));
      const auto widths = hn::Set(d, width);
      const auto first = hn::LoadU(d, kFirstValueOfLane<T>[width].data());
      const auto spent = hn::Sub(times(d, hn::Iota(d, 0), kBits<T>), times(d, first, width));
      const unsigned more_values = (kBits<T> + width - 2) / width;
      for (std::size_t i = 0; i < count; i += kLanes<T>, out += kLanes<T> * width / 8) {
        auto v =
            hn::And(hn::ShiftRightSame(hn::LoadU(d, values + i), static_cast<int>(shift)), mask);
        if (count - i < kLanes<T>) v = hn::IfThenElseZero(hn::FirstN(d, count - i), v);
        auto packed = hn::Shr(hn::TableLookupLanes(v, lane_indexes(d, first)), spent);
        auto index = first;
        auto at = hn::Sub(widths, spent);
        for (unsigned more = 0; more < more_values; ++more, at = hn::Add(at, widths)) {
          index = hn::Add(index, hn::Set(d, 1));
          packed = hn::Or(packed, hn::Shl(hn::TableLookupLanes(v, lane_indexes(d, index)), at));
        }
        const hn::Repartition<Byte, decltype(d)> d8;
        hn::StoreU(hn::BitCast(d8, packed), d8, out);
      }
      return;
    }
  }
  pack_scalars(values, count, shift, width, out);
}

// Each value takes its bits from the one or two packed lanes that it lies in.
template <class T>
HWY_INLINE void unpack_vectors(const Byte* in, std::size_t vectors, unsigned width, T* out) {
  const hn::ScalableTag<T> d;
  const auto bit = times(d, hn::Iota(d, 0), width);
  const auto lane = lane_of_bit(bit);
  const auto low_lane = lane_indexes(d, lane);
  const auto high_lane = lane_indexes(d, hn::Add(lane, hn::Set(d, 1)));
  const auto down = hn::And(bit, hn::Set(d, kBits<T> - 1));
  const auto up = hn::Sub(hn::Set(d, kBits<T>), down);
  const auto mask = hn::Set(d, static_cast<T>(low_bits(width)));
  for (; vectors > 0; --vectors, in += kLanes<T> * width / 8, out += kLanes<T>) {
    const auto packed = load_bytes(d, in);
    const auto low = hn::Shr(hn::TableLookupLanes(packed, low_lane), down);
    const auto high = hn::Shl(hn::TableLookupLanes(packed, high_lane), up);
    hn::StoreU(hn::And(hn::Or(low, high), mask), d, out);
  }
}

template <class T>
void unpack(Bytes in, std::size_t count, unsigned width, T* out) {
  if (width == 0) {
    std::fill_n(out, count, 0);
    return;
  }
  if constexpr (kPacksVectors<T>) {
    if (count >= kLanes<T> / 2) {
      constexpr std::size_t kLoad = kLanes<T> * sizeof(T);
      const auto step = static_cast<unsigned>(kLanes<T> * width / 8);
      const std::size_t vectors = (count + kLanes<T> - 1) / kLanes<T>;
      std::size_t safe = vectors;
      if ((vectors - 1) * step + kLoad > in.size()) {
        safe = in.size() < kLoad ? 0 : static_cast<unsigned>(in.size() - kLoad) / step + 1;
      }
      unpack_vectors(in.data(), safe, width, out);
      if (safe < vectors) {
        // The last loads would cross the end of the input.
        Byte tail[2 * kLoad] = {};
        std::memcpy(tail, in.data() + safe * step, in.size() - safe * step);
        unpack_vectors(tail, vectors - safe, width, out + safe * kLanes<T>);
      }
      return;
    }
  }
  std::size_t i = 0;
  if (width <= 56) {
    const std::uint64_t mask = low_bits(width);
    for (std::size_t bit = 0; i < count && bit / 8 + 8 <= in.size(); ++i, bit += width) {
      out[i] = static_cast<T>((load<std::uint64_t>(in.data() + bit / 8) >> (bit % 8)) & mask);
    }
  }
  for (; i < count; ++i) out[i] = static_cast<T>(packed_value(in, i, width));
}

// The sum of the lanes, or their bitwise or. Highway's own sum overflows a signed type in GCC.
template <bool kSum, class D, class V>
HWY_INLINE hn::TFromD<D> fold_lanes(D d, V v) {
#pragma GCC unroll 4
  for (std::size_t stride = hn::MaxLanes(d) / 2; stride > 0; stride /= 2) {
    const auto lanes = hn::IndicesFromVec(d, hn::Xor(hn::Iota(d, 0), hn::Set(d, stride)));
    const V partner = hn::TableLookupLanes(v, lanes);
    v = kSum ? hn::Add(v, partner) : hn::Or(v, partner);
  }
  return hn::GetLane(v);
}

// Reads nothing past the inputs, which may be the caller's own arrays.
template <class T>
Differences<T> subtract(const T* a, const T* b, std::size_t count, T* out) {
  const hn::ScalableTag<T> d;
  Differences<T> result{};
  std::size_t i = 0;
  if (count >= kLanes<T>) {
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
  for (; i + kLanes<T> <= count; i += kLanes<T>) {
    above += hn::CountTrue(d, hn::Gt(hn::LoadU(d, values + i), limits));
  }
  const auto last = hn::Gt(hn::LoadU(d, values + i), limits);
  return above + hn::CountTrue(d, hn::And(last, hn::FirstN(d, count - i)));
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

template <std::size_t kStride, class D, class V>
HWY_INLINE V add_earlier_lanes(D d, V v) {
  if constexpr (kStride < hn::MaxLanes(D())) {
    const auto earlier = lane_indexes(d, hn::Sub(hn::Iota(d, 0), hn::Set(d, kStride)));
    const auto has_earlier = hn::Gt(hn::Iota(d, 1), hn::Set(d, kStride));
    const V sums = hn::Add(v, hn::TableLookupLanes(v, earlier));
    return add_earlier_lanes<2 * kStride>(d, hn::IfThenElse(has_earlier, sums, v));
  } else {
    return v;
  }
}

// The running sums of the gaps on top of `carry`, which then advances past them.
template <class D, class V>
HWY_INLINE V running_sums(D d, V gaps, V& carry) {
  gaps = add_earlier_lanes<1>(d, gaps);
  const V sums = hn::Add(gaps, carry);
  const auto last = hn::IndicesFromVec(d, hn::Set(d, hn::MaxLanes(d) - 1));
  carry = hn::Add(carry, hn::TableLookupLanes(gaps, last));
  return sums;
}

template <class T>
bool sum_gaps(T* values, std::size_t count, unsigned shift, T start) {
  if constexpr (kLanes<T> >= 4) {
    if (count >= kLanes<T> / 2) {
      const hn::ScalableTag<T> d;
      auto carry = hn::Zero(d);
      auto falls = hn::FirstN(d, 0);
      const auto shifts = hn::Set(d, shift);
      for (std::size_t i = 0; i < count; i += kLanes<T>) {
        const auto gaps = hn::Shl(hn::LoadU(d, values + i), shifts);
        const auto sums = running_sums(d, gaps, carry);
        hn::StoreU(hn::Add(sums, hn::Set(d, start)), d, values + i);
        falls = hn::Or(falls, below(d, hn::Not(hn::Gt(sums, hn::Sub(sums, gaps))), i, count));
      }
      return hn::AllFalse(d, falls);
    }
  }
  T sum = 0;
  bool ascends = true;
  for (std::size_t i = 0; i < count; ++i) {
    const T next = sum + (values[i] << shift);
    ascends &= next > sum;
    sum = next;
    values[i] = start + sum;
  }
  return ascends;
}

template <class T>
bool add_lengths(const T* firsts, T* values, std::size_t count, unsigned shift, T* total) {
  const hn::ScalableTag<T> d;
  auto sum = hn::Zero(d);
  auto touches = hn::FirstN(d, 0);
  for (std::size_t i = 0; i < count; i += kLanes<T>) {
    const auto real = hn::FirstN(d, std::min(count - i, kLanes<T>));
    const auto first = hn::LoadU(d, firsts + i);
    const auto length = hn::ShiftLeftSame(hn::LoadU(d, values + i), static_cast<int>(shift));
    const auto room = hn::Sub(hn::Sub(hn::LoadU(d, firsts + i + 1), first), hn::Set(d, 1));
    touches = hn::Or(touches, hn::AndNot(hn::Lt(length, room), real));
    sum = hn::Add(sum, hn::IfThenElseZero(real, length));
    hn::StoreU(hn::Add(first, length), d, values + i);
  }
  *total = fold_lanes</*kSum=*/true>(d, sum);
  return hn::AllFalse(d, touches);
}

template <class T>
Position find_in_gaps(Bytes in, std::size_t count, unsigned width, T target) {
  Scratch<T, 64> gaps;
  unpack(in, count, width, gaps);
  Position position{0, false};
  if constexpr (kLanes<T> >= 4) {
    const hn::ScalableTag<T> d;
    const auto targets = hn::Set(d, target);
    auto carry = hn::Zero(d);
    for (std::size_t i = 0; i < count; i += kLanes<T>) {
      const auto real = hn::FirstN(d, std::min(count - i, kLanes<T>));
      const auto sums = running_sums(d, hn::LoadU(d, gaps + i), carry);
      position.rank += hn::CountTrue(d, hn::AndNot(hn::Gt(sums, targets), real));
      position.found |= !hn::AllFalse(d, hn::And(hn::Eq(sums, targets), real));
    }
  } else {
    T sum = 0;
    for (; position.rank < count && sum + gaps[position.rank] <= target; ++position.rank) {
      sum += gaps[position.rank];
    }
    position.found = position.rank > 0 && sum == target;
  }
  return position;
}

template <class T>
constexpr PackKernels<T> kTable{pack<T>,         unpack<T>,   subtract<T>,    count_above<T>,
                                select_above<T>, sum_gaps<T>, add_lengths<T>, find_in_gaps<T>};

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
