// Kernels that decode packed lists.
#include "leaf/bit_packing.h"
#include "leaf/kernels/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "leaf/kernels/unpack_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "leaf/kernels/dispatch.h"
#include "leaf/kernels/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ist::HWY_NAMESPACE {
namespace {

// From AVX2 on, lanes shift by their own counts, and a shift by a whole lane gives zero.
constexpr bool kUnpacksVectors = HWY_ARCH_X86 && HWY_MAX_BYTES >= 32;

// Unpacks a vector of values, the first of which starts `phase` bits into the bytes. Each takes its
// bits from the one or two packed lanes that it lies in.
template <class D>
HWY_INLINE auto unpacker(D d, unsigned width, unsigned phase) {
  using T = hn::TFromD<D>;
  const auto bit = hn::Add(times(d, hn::Iota(d, 0), width), hn::Set(d, phase));
  const auto low_lane = lane_indexes(d, lane_of_bit(bit));
  const auto high_lane = lane_indexes(d, hn::Add(lane_of_bit(bit), hn::Set(d, 1)));
  const auto down = hn::And(bit, hn::Set(d, kBits<T> - 1));
  const auto up = hn::Sub(hn::Set(d, kBits<T>), down);
  const auto mask = hn::Set(d, static_cast<T>(low_bits(width)));
  return [=](auto packed) HWY_ATTR {
    const auto low = hn::Shr(hn::TableLookupLanes(packed, low_lane), down);
    const auto high = hn::Shl(hn::TableLookupLanes(packed, high_lane), up);
    return hn::And(hn::Or(low, high), mask);
  };
}

#if HWY_TARGET == HWY_AVX2
// Here shuffles across the two halves of a vector are slow. A value of up to this width lies within
// as many bytes as a lane has, so each half can pick its own from 16.
template <class T>
constexpr unsigned kMostBitsToPick = kBits<T> - 7;

// Unpacks a vector of values from the one at `first` on. half_at(offset) gives 16 packed bytes.
template <class T>
HWY_INLINE auto byte_picker(unsigned width, unsigned first) {
  const hn::ScalableTag<T> d;
  const hn::Half<decltype(d)> half;
  const unsigned low_bit = first * width;
  const unsigned high_bit = low_bit + kLanes<T> / 2 * width;
  const auto in_half = times(half, hn::Iota(half, 0), width);
  const auto bit = hn::Combine(d, hn::Add(in_half, hn::Set(half, high_bit % 8)),
                               hn::Add(in_half, hn::Set(half, low_bit % 8)));
  auto bytes = times(d, hn::ShiftRight<3>(bit), 0x01010101);
  if constexpr (sizeof(T) == 8) bytes = hn::Or(bytes, hn::ShiftLeft<32>(bytes));
  bytes = hn::Add(bytes, hn::Set(d, static_cast<T>(0x0706050403020100)));
  const auto down = hn::And(bit, hn::Set(d, 7));
  const auto mask = hn::Set(d, static_cast<T>(low_bits(width)));
  return [=](const auto& half_at) HWY_ATTR {
    const auto packed = hn::Combine(d, half_at(high_bit / 8), half_at(low_bit / 8));
    return hn::And(hn::Shr(hn::TableLookupBytes(packed, bytes), down), mask);
  };
}

// Does what for_each_unpacked() does, for a width of up to kMostBitsToPick.
template <class T, class Take>
HWY_INLINE void for_each_picked(Bytes in, std::size_t count, unsigned width, const Take& take) {
  constexpr std::size_t kHalf = 16;
  constexpr bool kInPairs = kLanes<T> < 8;
  const hn::Full128<T> half;
  const auto first = byte_picker<T>(width, 0);
  const auto second = byte_picker<T>(width, 4);
  std::size_t at = 0;
  std::size_t i = 0;
  for (; i + 8 <= count && at + width + kHalf <= in.size(); i += 8, at += width) {
    const auto half_at = [&](std::size_t offset)
                             HWY_ATTR { return load_bytes(half, in.data() + at + offset); };
    take(first(half_at), i, kLanes<T>);
    if constexpr (kInPairs) take(second(half_at), i + kLanes<T>, kLanes<T>);
  }

  // Near the end, the last 16 bytes are loaded instead, and moved down.
  Byte padded[kHalf] = {};
  if (in.size() < kHalf) {
    std::ranges::copy(in, padded);
    in = padded;
  }
  const auto half_at = [&](std::size_t offset) HWY_ATTR {
    const std::size_t start = std::min(at + offset, in.size() - kHalf);
    const hn::Full128<Byte> d8;
    const auto places =
        hn::Add(hn::Iota(d8, 0), hn::Set(d8, static_cast<Byte>(at + offset - start)));
    return hn::TableLookupBytes(load_bytes(half, in.data() + start), hn::BitCast(half, places));
  };
  for (; i < count; i += 8, at += width) {
    take(first(half_at), i, std::min(count - i, kLanes<T>));
    if (const std::size_t next = i + kLanes<T>; kInPairs && next < count)
      take(second(half_at), next, std::min(count - next, kLanes<T>));
  }
}
#endif

// A vector of the bytes from `at` on, which may end before it does.
template <class D>
HWY_INLINE auto load_last_bytes(D d, Bytes in, std::size_t at) {
  constexpr std::size_t kBytes = hn::MaxLanes(D()) * sizeof(hn::TFromD<D>);
  at = std::min(at, in.size());
  const std::size_t left = std::min(in.size() - at, kBytes);
#if HWY_MEM_OPS_MIGHT_FAULT
  Byte copy[kBytes] = {};
  std::copy_n(in.data() + at, left, copy);
  return load_bytes(d, copy);
#else
  const hn::Repartition<Byte, D> d8;
  return hn::BitCast(d, hn::MaskedLoad(hn::FirstN(d8, left), d8, in.data() + at));
#endif
}

// Calls take(values, index, how many of them are real) for each vector of the packed values.
template <class T, class Take>
HWY_INLINE void for_each_unpacked(Bytes in, std::size_t count, unsigned width, const Take& take) {
#if HWY_TARGET == HWY_AVX2
  if (width <= kMostBitsToPick<T>) return for_each_picked<T>(in, count, width, take);
#endif
  const hn::ScalableTag<T> d;
  constexpr std::size_t kBytes = kLanes<T> * sizeof(T);
  // Eight values of any width fill a whole number of bytes. With four lanes, they take two vectors.
  constexpr bool kInPairs = kLanes<T> < 8;
  constexpr std::size_t kStep = kInPairs ? 8 : kLanes<T>;
  const std::size_t second_at = kInPairs ? width / 2 : 0;
  const auto first = unpacker(d, width, 0);
  const auto second = unpacker(d, width, width % 2 * 4);
  std::size_t at = 0;
  std::size_t i = 0;
  for (; i + kStep <= count && at + second_at + kBytes <= in.size();
       i += kStep, at += kStep / 8 * width) {
    take(first(load_bytes(d, in.data() + at)), i, kLanes<T>);
    if constexpr (kInPairs) {
      take(second(load_bytes(d, in.data() + at + second_at)), i + kLanes<T>, kLanes<T>);
    }
  }
  if (i < count && in.size() >= kBytes) {
    // The last vector of the bytes holds all that is left, though not from its start.
    for (; i < count; i += kLanes<T>) {
      const std::size_t start = std::min(i * width / 8, in.size() - kBytes);
      const auto own = unpacker(d, width, static_cast<unsigned>(i * width - start * 8));
      take(own(load_bytes(d, in.data() + start)), i, std::min(count - i, kLanes<T>));
    }
  }
  for (; i < count; i += kStep, at += kStep / 8 * width) {
    take(first(load_last_bytes(d, in, at)), i, std::min(count - i, kLanes<T>));
    if (const std::size_t next = i + kLanes<T>; kInPairs && next < count) {
      take(second(load_last_bytes(d, in, at + second_at)), next, std::min(count - next, kLanes<T>));
    }
  }
}

// The same for values that are not packed.
template <class T, class Take>
HWY_INLINE void for_each_loaded(const T* values, std::size_t count, const Take& take) {
  const hn::ScalableTag<T> d;
  std::size_t i = 0;
  for (; i + kLanes<T> <= count; i += kLanes<T>) take(hn::LoadU(d, values + i), i, kLanes<T>);
  if (i < count) take(hn::LoadU(d, values + i), i, count - i);
}

template <class T>
void unpack(Bytes in, std::size_t count, unsigned width, T* out) {
  if constexpr (kUnpacksVectors) {
    for_each_unpacked<T>(in, count, width, [=](auto v, std::size_t i, std::size_t) HWY_ATTR {
      hn::StoreU(v, hn::ScalableTag<T>(), out + i);
    });
  } else {
    std::size_t i = 0;
    if (width <= 56) {
      const std::uint64_t mask = low_bits(width);
      for (std::size_t bit = 0; i < count && bit / 8 + 8 <= in.size(); ++i, bit += width) {
        out[i] = static_cast<T>((load<std::uint64_t>(in.data() + bit / 8) >> (bit % 8)) & mask);
      }
    }
    for (; i < count; ++i) out[i] = static_cast<T>(packed_value(in, i, width));
  }
}

// Turns prefix sums within groups of kGroup lanes into prefix sums over the whole vector. It shifts
// within groups of 16 bytes where it can, since those shifts are the cheapest.
template <std::size_t kGroup, class D, class V>
HWY_INLINE V add_earlier_lanes(D d, V v) {
  if constexpr (kGroup >= hn::MaxLanes(D())) {
    return v;
  } else if constexpr (kGroup * sizeof(hn::TFromD<D>) < 16) {
    // Unqualified, since the scalar target has no such function.
    return add_earlier_lanes<2 * kGroup>(d, hn::Add(v, ShiftLeftLanes<kGroup>(d, v)));
  } else {
    const auto lane = hn::Iota(d, 0);
    const auto end_of_earlier = hn::Or(hn::Sub(lane, hn::Set(d, kGroup)), hn::Set(d, kGroup - 1));
    const V earlier = hn::TableLookupLanes(v, lane_indexes(d, end_of_earlier));
    return add_earlier_lanes<2 * kGroup>(
        d, hn::Add(v, hn::IfThenElseZero(hn::TestBit(lane, hn::Set(d, kGroup)), earlier)));
  }
}

// The running sums of the gaps on top of `carry`, which then advances past them.
template <class D, class V>
HWY_INLINE V running_sums(D d, V gaps, V& carry) {
#if HWY_TARGET == HWY_AVX2
  // This needs only one shuffle across the halves.
  constexpr int kLastInHalf = hn::MaxLanes(D()) / 2 - 1;
  if constexpr (kLastInHalf > 1) gaps = hn::Add(gaps, hn::ShiftLeftLanes<2>(d, gaps));
  gaps = hn::Add(gaps, hn::ShiftLeftLanes<1>(d, gaps));
  const V own_half = hn::Broadcast<kLastInHalf>(gaps);
  const V other_half = hn::SwapAdjacentBlocks(own_half);
  const V sums = hn::Add(hn::Add(gaps, hn::ConcatUpperLower(d, other_half, hn::Zero(d))), carry);
  carry = hn::Add(carry, hn::Add(own_half, other_half));
#else
  gaps = add_earlier_lanes<1>(d, gaps);
  const V sums = hn::Add(gaps, carry);
  const auto last = hn::IndicesFromVec(d, hn::Set(d, hn::MaxLanes(d) - 1));
  carry = hn::Add(carry, hn::TableLookupLanes(gaps, last));
#endif
  return sums;
}

template <class T>
bool ascends_from(T start, const T* keys, std::size_t count) {
  bool ascends = keys[0] != start;
  for (std::size_t i = 1; i < count; ++i) {
    ascends &= static_cast<T>(keys[i] - start) > static_cast<T>(keys[i - 1] - start);
  }
  return ascends;
}

// for_each_vector(take) gives the gaps, as for_each_unpacked() does.
template <class T, class ForEachVector>
HWY_INLINE bool sum_vectors(const ForEachVector& for_each_vector, std::size_t count, unsigned shift,
                            T start, T* out) {
  const hn::ScalableTag<T> d;
  auto carry = hn::Set(d, start);
  auto below_gaps = hn::Zero(d);
  for_each_vector([&](auto gaps, std::size_t i, std::size_t real) HWY_ATTR {
    if (shift != 0) gaps = hn::ShiftLeftSame(gaps, static_cast<int>(shift));
    auto less_one = hn::Sub(gaps, hn::Set(d, 1));
    if (real < kLanes<T>) less_one = hn::IfThenElseZero(hn::FirstN(d, real), less_one);
    below_gaps = hn::Or(below_gaps, less_one);
    hn::StoreU(running_sums(d, gaps, carry), d, out + i);
  });
  // A quick test: usually all gaps are too small for their sum to wrap around. An invalid gap of
  // zero also counts as too large here.
  const auto too_large = hn::Set(d, static_cast<T>(~low_bits(kBits<T> - width_of(count))));
  return hn::AllTrue(d, hn::Eq(hn::And(below_gaps, too_large), hn::Zero(d))) ||
         ascends_from(start, out, count);
}

template <class T>
bool sum_gaps(T* values, std::size_t count, unsigned shift, T start) {
  if constexpr (kLanes<T> >= 4) {
    const auto for_each_vector = [=](const auto& take)
                                     HWY_ATTR { for_each_loaded(values, count, take); };
    return sum_vectors(for_each_vector, count, shift, start, values);
  } else {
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
}

template <class T>
bool sum_packed_gaps(Bytes in, std::size_t count, unsigned width, unsigned shift, T start, T* out) {
  if constexpr (kUnpacksVectors) {
    const auto for_each_vector = [=](const auto& take)
                                     HWY_ATTR { for_each_unpacked<T>(in, count, width, take); };
    return sum_vectors(for_each_vector, count, shift, start, out);
  } else {
    unpack(in, count, width, out);
    return sum_gaps(out, count, shift, start);
  }
}

// for_each_vector(take) gives the lengths, as for_each_unpacked() does.
template <class T, class ForEachVector>
HWY_INLINE bool add_length_vectors(const ForEachVector& for_each_vector, const T* firsts,
                                   unsigned shift, T* lasts, T* total) {
  const hn::ScalableTag<T> d;
  auto sum = hn::Zero(d);
  auto touching = hn::Zero(d);
  for_each_vector([&](auto length, std::size_t i, std::size_t real) HWY_ATTR {
    if (shift != 0) length = hn::ShiftLeftSame(length, static_cast<int>(shift));
    const auto first = hn::LoadU(d, firsts + i);
    const auto room = hn::Sub(hn::Sub(hn::LoadU(d, firsts + i + 1), first), hn::Set(d, 1));
    auto touches = hn::Eq(hn::Min(length, room), room);
    if (real < kLanes<T>) {
      length = hn::IfThenElseZero(hn::FirstN(d, real), length);
      touches = hn::And(hn::FirstN(d, real), touches);
    }
    sum = hn::Add(sum, length);
    touching = hn::Or(touching, hn::VecFromMask(d, touches));
    hn::StoreU(hn::Add(first, length), d, lasts + i);
  });
  *total = fold_lanes</*kSum=*/true>(d, sum);
  return hn::AllTrue(d, hn::Eq(touching, hn::Zero(d)));
}

template <class T>
bool add_lengths(const T* firsts, T* values, std::size_t count, unsigned shift, T* total) {
  const auto for_each_vector = [=](const auto& take)
                                   HWY_ATTR { for_each_loaded(values, count, take); };
  return add_length_vectors(for_each_vector, firsts, shift, values, total);
}

template <class T>
bool add_packed_lengths(Bytes in, std::size_t count, unsigned width, unsigned shift,
                        const T* firsts, T* lasts, T* total) {
  if constexpr (kUnpacksVectors) {
    const auto for_each_vector = [=](const auto& take)
                                     HWY_ATTR { for_each_unpacked<T>(in, count, width, take); };
    return add_length_vectors(for_each_vector, firsts, shift, lasts, total);
  } else {
    unpack(in, count, width, lasts);
    return add_lengths(firsts, lasts, count, shift, total);
  }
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
constexpr UnpackKernels<T> kTable{unpack<T>,      sum_gaps<T>,           sum_packed_gaps<T>,
                                  add_lengths<T>, add_packed_lengths<T>, find_in_gaps<T>};

const UnpackKernels<std::uint32_t>* unpack_kernels_32() { return &kTable<std::uint32_t>; }
const UnpackKernels<std::uint64_t>* unpack_kernels_64() { return &kTable<std::uint64_t>; }

}  // namespace
}  // namespace ist::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ist {
IST_EXPORT_KERNELS(UnpackKernels, unpack_kernels)
}  // namespace ist
#endif
