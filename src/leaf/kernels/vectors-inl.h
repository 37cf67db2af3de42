// Vector helpers that the kernels share. Highway includes this file once for each instruction set,
// which is why its include guard toggles.
#if defined(IST_LEAF_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef IST_LEAF_VECTORS_INL_H
#undef IST_LEAF_VECTORS_INL_H
#else
#define IST_LEAF_VECTORS_INL_H
#endif

#include <hwy/highway.h>

#include <array>

#include "base/bytes.h"
#include "leaf/kernels/kernels.h"

HWY_BEFORE_NAMESPACE();
namespace ist::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class T>
constexpr std::size_t kLanes = HWY_LANES(T);
template <class T>
constexpr unsigned kBits = 8 * sizeof(T);

// Stored bytes lie at any alignment.
template <class D>
HWY_INLINE auto load_bytes(D d, const Byte* bytes) {
  if constexpr (hn::MaxLanes(D()) == 1) {
    return hn::Set(d, load<hn::TFromD<D>>(bytes));
  } else {
    return hn::BitCast(d, hn::LoadU(hn::Repartition<Byte, D>(), bytes));
  }
}

// Which lane of packed T holds each bit.
template <class V>
HWY_INLINE V lane_of_bit(V bits) {
  return hn::ShiftRight<width_of(kBits<hn::TFromV<V>> - 1)>(bits);
}

// The lanes of the mask that are below `count`, for a vector that starts at `at`.
template <class D, class Mask>
HWY_INLINE Mask below(D d, Mask mask, std::size_t at, std::size_t count) {
  return count - at < hn::MaxLanes(d) ? hn::And(mask, hn::FirstN(d, count - at)) : mask;
}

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

// For each mask of T's lanes, the 32-bit lanes that make up the chosen ones.
template <class T>
constexpr auto kChosenLanes = [] {
  constexpr std::size_t kParts = sizeof(T) / 4;
  std::array<std::array<Byte, 8>, 1 << kLanes<T>> table{};
  for (std::size_t mask = 0; mask < table.size(); ++mask) {
    std::size_t chosen = 0;
    for (std::size_t lane = 0; lane < kLanes<T> * kParts; ++lane) {
      if ((mask >> (lane / kParts) & 1) != 0) table[mask][chosen++] = static_cast<Byte>(lane);
    }
  }
  return table;
}();

// Writes a whole vector, with the lanes of the mask first. On x86 this is not Highway's Compress,
// which in 1.0 copies its table to the stack on every call.
template <class D, class V, class Mask>
HWY_INLINE void store_chosen(D d, V v, Mask mask, hn::TFromD<D>* out) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  if constexpr (sizeof(*out) == 4) {
    hn::StoreU(V{_mm512_maskz_compress_epi32(mask.raw, v.raw)}, d, out);
  } else {
    hn::StoreU(V{_mm512_maskz_compress_epi64(mask.raw, v.raw)}, d, out);
  }
#elif HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_SSE4
  const hn::Repartition<std::uint32_t, D> d32;
  Byte bits[8];
  hn::StoreMaskBits(d, mask, bits);
  const auto lanes =
      hn::LoadU(hn::Rebind<Byte, decltype(d32)>(), kChosenLanes<hn::TFromD<D>>[bits[0]].data());
  const auto chosen =
      hn::TableLookupLanes(hn::BitCast(d32, v), hn::IndicesFromVec(d32, hn::PromoteTo(d32, lanes)));
  hn::StoreU(hn::BitCast(d, chosen), d, out);
#else
  hn::StoreU(hn::Compress(v, mask), d, out);
#endif
}

template <BitOp kOp, class V>
HWY_INLINE V apply_op(V target, V bits) {
  if constexpr (kOp == BitOp::kOr) return target | bits;
  if constexpr (kOp == BitOp::kAnd) return target & bits;
  if constexpr (kOp == BitOp::kAndNot) return target ^ (target & bits);
  if constexpr (kOp == BitOp::kXor) return target ^ bits;
}

// Neighbouring keys share a word, and each update of a word must wait for the one before. So this
// works on distant parts of the list in turn, and on halves of words.
template <BitOp kOp, class T>
void apply_bits_as(const T* keys, std::size_t count, std::ptrdiff_t first_word,
                   std::uint64_t* words) {
  constexpr std::size_t kParts = 8;
  using Half = std::uint32_t;
  auto* const halves = reinterpret_cast<Byte*>(words);
  const auto apply_key = [&](std::size_t key) HWY_ATTR {
    const std::size_t at = key / 32 - 2 * first_word;
    store(halves, at, apply_op<kOp>(load<Half>(halves, at), Half{1} << (key % 32)));
  };
  const std::size_t part = count / kParts;
  for (std::size_t i = 0; i < part; ++i) {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < kParts; ++k) apply_key(keys[i + k * part]);
  }
  for (std::size_t i = kParts * part; i < count; ++i) apply_key(keys[i]);
}

// Sets, clears or flips the bit of each key. Bit 0 of the words stands for 64 * first_word.
template <class T>
void apply_bits(BitOp op, const T* keys, std::size_t count, std::ptrdiff_t first_word,
                std::uint64_t* words) {
  if (op == BitOp::kOr) apply_bits_as<BitOp::kOr>(keys, count, first_word, words);
  if (op == BitOp::kAndNot) apply_bits_as<BitOp::kAndNot>(keys, count, first_word, words);
  if (op == BitOp::kXor) apply_bits_as<BitOp::kXor>(keys, count, first_word, words);
}

}  // namespace ist::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
