#include "set/split/kernels.h"

// A call into the library would cost more than the hash of eight bytes.
#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <bit>

#include "base/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "set/split/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "leaf/kernels/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ist::HWY_NAMESPACE {
namespace {

using Hash = std::uint64_t;

// With fewer than four lanes, the CPU's own 64-bit products are faster.
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
using Hashes = hn::Vec<hn::ScalableTag<Hash>>;

// The low 64 bits of each product, from products of halves.
HWY_INLINE Hashes multiply(Hashes v, Hash factor) {
  const hn::ScalableTag<Hash> d;
  const hn::ScalableTag<std::uint32_t> halves;
  const auto v32 = hn::BitCast(halves, v);
  const Hashes low = hn::MulEven(v32, hn::BitCast(halves, hn::Set(d, factor)));
  const Hashes crossed =
      hn::BitCast(d, hn::Mul(v32, hn::BitCast(halves, hn::Set(d, std::rotl(factor, 32)))));
  const Hashes upper = hn::And(crossed, hn::Set(d, ~Hash{0} << 32));
  return hn::Add(hn::Add(low, upper), hn::ShiftLeft<32>(crossed));
}

// XXH64 of eight bytes, which the library has only for one input at a time. Each step waits for the
// one before, so it takes many keys through a step before the next. Returns how many it has hashed.
std::size_t hash_vectors(std::span<const Key> keys, Hash seed, Hash* hashes) {
  const hn::ScalableTag<Hash> d;
  const std::size_t count = keys.size() - keys.size() % kLanes<Hash>;
  const auto step = [&](const Hash* from, const auto& change) HWY_ATTR {
#pragma GCC unroll 2
    for (std::size_t i = 0; i < count; i += kLanes<Hash>)
      hn::StoreU(change(hn::LoadU(d, from + i)), d, hashes + i);
  };
  const Hashes start = hn::Set(d, seed + XXH_PRIME64_5 + sizeof(Key));
  step(reinterpret_cast<const Hash*>(keys.data()), [&](Hashes v) HWY_ATTR {
    v = multiply(hn::RotateRight<64 - 31>(multiply(v, XXH_PRIME64_2)), XXH_PRIME64_1);
    return hn::Xor(v, start);
  });
  step(hashes, [&](Hashes v) HWY_ATTR {
    v = hn::Add(multiply(hn::RotateRight<64 - 27>(v), XXH_PRIME64_1), hn::Set(d, XXH_PRIME64_4));
    return hn::Xor(v, hn::ShiftRight<33>(v));
  });
  step(hashes, [&](Hashes v) HWY_ATTR {
    v = multiply(v, XXH_PRIME64_2);
    v = multiply(hn::Xor(v, hn::ShiftRight<29>(v)), XXH_PRIME64_3);
    return hn::Xor(v, hn::ShiftRight<32>(v));
  });
  return count;
}

// Takes whole vectors off the front of the keys.
std::size_t keep_vectors(Arm arm, std::span<const Key>& keys, Key* out) {
  constexpr std::size_t kAtOnce = 256;
  const hn::ScalableTag<Hash> unsigned_d;
  const hn::ScalableTag<Key> d;
  const auto before = hn::Set(d, static_cast<Key>(arm.first) - 1);
  const auto after = hn::Set(d, static_cast<Key>(arm.first + arm.width));
  std::size_t kept = 0;
  while (keys.size() >= kLanes<Key>) {
    Hash hashes[kAtOnce];
    const std::size_t count =
        hash_vectors(keys.first(std::min(keys.size(), kAtOnce)), arm.seed, hashes);
    for (std::size_t i = 0; i < count; i += kLanes<Key>) {
      const auto position =
          hn::BitCast(d, hn::ShiftRight<64 - kPositionBits>(hn::LoadU(unsigned_d, hashes + i)));
      const auto inside = hn::And(hn::Gt(position, before), hn::Gt(after, position));
      store_chosen(d, hn::LoadU(d, keys.data() + i), inside, out + kept);
      kept += hn::CountTrue(d, inside);
    }
    keys = keys.subspan(count);
  }
  return kept;
}
#else
std::size_t keep_vectors(Arm /*arm*/, std::span<const Key>& /*keys*/, Key* /*out*/) { return 0; }
#endif

[[gnu::flatten]] std::size_t keep_keys(Arm arm, std::span<const Key> keys, Key* out) {
  std::size_t kept = keep_vectors(arm, keys, out);
  for (const Key key : keys) {
    const Hash position = XXH64(&key, sizeof(key), arm.seed) >> (64 - kPositionBits);
    out[kept] = key;
    kept += position - arm.first < arm.width;
  }
  return kept;
}

}  // namespace
}  // namespace ist::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ist {
HWY_EXPORT(keep_keys);
std::size_t keep_within(Arm arm, std::span<const Key> keys, Key* out) {
  return HWY_DISPATCH_TABLE(keep_keys)[simd::dispatch_index()](arm, keys, out);
}
}  // namespace ist
#endif
