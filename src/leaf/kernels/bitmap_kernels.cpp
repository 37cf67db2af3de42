// Kernels on the words of bitmaps.
#include <bit>
#include <utility>

#include "leaf/kernels/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "leaf/kernels/bitmap_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "leaf/kernels/dispatch.h"
#include "leaf/kernels/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ist::HWY_NAMESPACE {
namespace {

using Word = std::uint64_t;

template <BitOp kOp>
void apply_words_as(const Byte* words, std::size_t count, Word* target) {
  const hn::ScalableTag<Word> d;
  std::size_t i = 0;
  for (; i + kLanes<Word> <= count; i += kLanes<Word>) {
    hn::StoreU(apply_op<kOp>(hn::LoadU(d, target + i), load_bytes(d, words + i * sizeof(Word))), d,
               target + i);
  }
  for (; i < count; ++i) target[i] = apply_op<kOp>(target[i], load<Word>(words, i));
}

void apply_words(BitOp op, const Byte* words, std::size_t count, Word* target) {
  if (op == BitOp::kOr) apply_words_as<BitOp::kOr>(words, count, target);
  if (op == BitOp::kAnd) apply_words_as<BitOp::kAnd>(words, count, target);
  if (op == BitOp::kAndNot) apply_words_as<BitOp::kAndNot>(words, count, target);
  if (op == BitOp::kXor) apply_words_as<BitOp::kXor>(words, count, target);
}

template <class T>
void apply_keys(BitOp op, const T* keys, std::size_t count, T base, Word* target) {
  apply_bits(op, keys, count, static_cast<std::ptrdiff_t>(base / 64), target);
}

// Adds two vectors of bits to `sum`, bit by bit, and returns the carries.
template <class V>
HWY_INLINE V add_with_carries(V& sum, V a, V b) {
  const V either = a ^ b;
  const V carries = (a & b) | (either & sum);
  sum = sum ^ either;
  return carries;
}

// Counts the bits of vector_at(d, i), for the words from `begin` to `end`. Adding bits costs less
// than counting them, so eight vectors are added up, and only their carries are counted (the
// Harley-Seal method).
template <class VectorAt>
HWY_INLINE std::size_t count_bits(std::size_t begin, std::size_t end, const VectorAt& vector_at) {
  std::size_t bits = 0;
#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
  const hn::ScalableTag<Word> d;
  auto sums = hn::Zero(d);
  if (begin + 8 * kLanes<Word> <= end) {
    auto ones = hn::Zero(d);
    auto twos = hn::Zero(d);
    auto fours = hn::Zero(d);
    const auto add_two = [&](std::size_t at) HWY_ATTR {
      return add_with_carries(ones, vector_at(d, at), vector_at(d, at + kLanes<Word>));
    };
    for (; begin + 8 * kLanes<Word> <= end; begin += 8 * kLanes<Word>) {
      const auto front = add_with_carries(twos, add_two(begin), add_two(begin + 2 * kLanes<Word>));
      const auto back = add_with_carries(twos, add_two(begin + 4 * kLanes<Word>),
                                         add_two(begin + 6 * kLanes<Word>));
      sums = hn::Add(sums, hn::PopulationCount(add_with_carries(fours, front, back)));
    }
    sums = hn::Add(hn::Add(sums, sums), hn::PopulationCount(fours));
    sums = hn::Add(hn::Add(sums, sums), hn::PopulationCount(twos));
    sums = hn::Add(hn::Add(sums, sums), hn::PopulationCount(ones));
  }
  for (; begin + kLanes<Word> <= end; begin += kLanes<Word>)
    sums = hn::Add(sums, hn::PopulationCount(vector_at(d, begin)));
  bits = fold_lanes</*kSum=*/true>(d, sums);
#endif
  for (; begin < end; ++begin)
    bits += hwy::PopCount(hn::GetLane(vector_at(hn::CappedTag<Word, 1>(), begin)));
  return bits;
}

HWY_FLATTEN std::size_t count_members(const Byte* words, std::size_t count) {
  return count_bits(0, count, [=](auto d, std::size_t i) HWY_ATTR {
    return load_bytes(d, words + i * sizeof(Word));
  });
}

HWY_FLATTEN std::size_t count_common(const Byte* a, const Byte* b, std::size_t count) {
  return count_bits(0, count, [=](auto d, std::size_t i) HWY_ATTR {
    return hn::And(load_bytes(d, a + i * sizeof(Word)), load_bytes(d, b + i * sizeof(Word)));
  });
}

// The bits that differ from the one below them.
HWY_INLINE Word edges_of(Word word, Word before) { return word ^ (word << 1 | before >> 63); }

HWY_FLATTEN std::size_t count_runs(std::span<const Word> words, std::size_t enough) {
  constexpr std::size_t kWordsAtOnce = 32;
  const auto starts_at = [=](auto d, std::size_t i) HWY_ATTR {
    const auto v = hn::LoadU(d, &words[i]);
    return hn::AndNot(hn::Or(hn::ShiftLeft<1>(v), hn::ShiftRight<63>(hn::LoadU(d, &words[i - 1]))),
                      v);
  };
  std::size_t runs = hwy::PopCount(words[0] & edges_of(words[0], 0));
  for (std::size_t i = 1; i < words.size() && runs < enough; i += kWordsAtOnce)
    runs += count_bits(i, std::min(i + kWordsAtOnce, words.size()), starts_at);
  return runs;
}

template <class T>
std::size_t filter_keys(const T* keys, std::size_t count, const Byte* words, T base, bool wanted,
                        T* out) {
  std::size_t kept = 0;
  const auto filter_scalars = [&](std::size_t begin, std::size_t end) HWY_ATTR {
    for (std::size_t i = begin; i < end; ++i) {
      const T bit = keys[i] - base;
      out[kept] = keys[i];
      kept += ((load<Word>(words, bit / 64) >> (bit % 64)) & 1) == static_cast<Word>(wanted);
    }
  };
  std::size_t i = 0;
  if constexpr (kLanes<T> >= 8) {
    // A vector of dense keys finds its bits in one vector of words, with no gather.
    const hn::ScalableTag<T> d;
    const auto lane_of = [&](std::size_t key) HWY_ATTR { return (keys[key] - base) / kBits<T>; };
    for (; i + kLanes<T> <= count; i += kLanes<T>) {
      const T lane = lane_of(i);
      if (lane + kLanes < T >> lane_of(count - 1) ||
          lane_of(i + kLanes<T> - 1) >= lane + kLanes<T>) {
        filter_scalars(i, i + kLanes<T>);
        continue;
      }
      const auto v = hn::LoadU(d, keys + i);
      const auto bit = hn::Sub(v, hn::Set(d, base + lane * kBits<T>));
      const auto own = hn::TableLookupLanes(load_bytes(d, words + lane * sizeof(T)),
                                            hn::IndicesFromVec(d, lane_of_bit(bit)));
      const auto value =
          hn::And(hn::Shr(own, hn::And(bit, hn::Set(d, kBits<T> - 1))), hn::Set(d, 1));
      const auto mask = hn::Eq(value, hn::Set(d, wanted));
      store_chosen(d, v, mask, out + kept);
      kept += hn::CountTrue(d, mask);
    }
  }
  filter_scalars(i, count);
  return kept;
}

// From so many bits on, a word is listed faster four places at a time than bit by bit.
[[maybe_unused]] constexpr std::ptrdiff_t kLeastBitsForTable = 16;

template <class T>
HWY_INLINE T* extract_dense_word(Word word, T base, T* out) {
  alignas(32) static constexpr auto kSetBits = [] {
    std::array<std::array<T, 4>, 16> table{};
    for (unsigned bits = 0; bits < 16; ++bits) {
      for (unsigned left = bits, i = 0; left != 0; left &= left - 1)
        table[bits][i++] = std::countr_zero(left);
    }
    return table;
  }();
  const hn::CappedTag<T, 4> d;
  auto bases = hn::Set(d, base);
#pragma GCC unroll 16
  for (unsigned at = 0; at < 64; at += 4) {
    const Word bits = word >> at & 15;
    hn::StoreU(hn::Add(hn::Load(d, kSetBits[bits].data()), bases), d, out);
    out += hwy::PopCount(bits);
    bases = hn::Add(bases, hn::Set(d, 4));
  }
  return out;
}

template <class T>
HWY_INLINE T* extract_word(Word word, T base, T* out) {
#if HWY_TARGET == HWY_AVX3_DL
  // One instruction lists the bits, as bytes.
  const hn::ScalableTag<T> d;
  const hn::ScalableTag<Byte> d8;
  auto bits = hn::Vec<decltype(d8)>{_mm512_maskz_compress_epi8(word, hn::Iota(d8, 0).raw)};
  T* const end = out + hwy::PopCount(word);
  do {
    const __m128i front = _mm512_castsi512_si128(bits.raw);
    const hn::Vec<decltype(d)> wide{sizeof(T) == 4 ? _mm512_cvtepu8_epi32(front)
                                                   : _mm512_cvtepu8_epi64(front)};
    hn::StoreU(hn::Add(wide, hn::Set(d, base)), d, out);
    bits.raw = _mm512_alignr_epi64(bits.raw, bits.raw, kLanes<T> / 8);
    out += kLanes<T>;
  } while (out < end);
  return end;
#else
  if constexpr (kLanes<T> >= 16) {
    if (word == 0) return out;
    const hn::ScalableTag<T> d;
    auto offsets = hn::Add(hn::Iota(d, 0), hn::Set(d, base));
#pragma GCC unroll 4
    for (std::size_t at = 0; at < 64; at += kLanes<T>, word >>= kLanes<T>) {
      const auto mask = hn::LoadMaskBits(d, reinterpret_cast<const Byte*>(&word));
      store_chosen(d, offsets, mask, out);
      out += hn::CountTrue(d, mask);
      offsets = hn::Add(offsets, hn::Set(d, kLanes<T>));
    }
    return out;
  } else {
    // Writes four keys at a time, even past the last bit, since the mispredicted exit from the loop
    // costs more than the extra stores.
    T* const end = out + hwy::PopCount(word);
    if constexpr (kLanes<T> >= 4) {
      if (end - out >= kLeastBitsForTable) return extract_dense_word(word, base, out);
    }
    for (; out < end; out += 4) {
#pragma GCC unroll 4
      for (std::size_t i = 0; i < 4; ++i, word &= word - 1) out[i] = base + std::countr_zero(word);
    }
    return end;
  }
#endif
}

template <class T>
std::size_t extract_keys(const Byte* words, std::size_t count, T base, T* out) {
  T* end = out;
  for (std::size_t i = 0; i < count; ++i, base += 64)
    end = extract_word(load<Word>(words, i), base, end);
  return end - out;
}

// Bit i says whether word `begin` + i has an edge, for up to 64 words that have a word before them.
HWY_INLINE Word words_with_edges(const Byte* words, std::size_t begin, std::size_t end) {
  Word found = 0;
  std::size_t i = begin;
#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
  const hn::ScalableTag<Word> d;
  for (; i + kLanes<Word> <= end; i += kLanes<Word>) {
    const auto v = load_bytes(d, words + i * sizeof(Word));
    const auto before = load_bytes(d, words + (i - 1) * sizeof(Word));
    Byte bits[8];
    hn::StoreMaskBits(
        d, hn::Not(hn::Eq(v, hn::Or(hn::ShiftLeft<1>(v), hn::ShiftRight<63>(before)))), bits);
    found |= Word{bits[0]} << (i - begin);
  }
#endif
  for (; i < end; ++i)
    found |= Word{edges_of(load<Word>(words, i), load<Word>(words, i - 1)) != 0} << (i - begin);
  return found;
}

// Lists the edges, of which every second one lies just past a run.
template <class T>
std::size_t extract_runs(const Byte* words, std::size_t count, T base, T* firsts, T* lasts) {
  Scratch<T, 2 * kMostExtractedRuns> edges;
  T* end = extract_word(edges_of(load<Word>(words), 0), base, edges);
  for (std::size_t begin = 1; begin < count; begin += 64) {
    for (Word left = words_with_edges(words, begin, std::min(begin + 64, count)); left != 0;
         left &= left - 1) {
      const std::size_t i = begin + std::countr_zero(left);
      end = extract_word(edges_of(load<Word>(words, i), load<Word>(words, i - 1)),
                         static_cast<T>(base + i * 64), end);
    }
  }
  *end = static_cast<T>(base + count * 64);
  const std::size_t runs = (end - edges + 1) / 2;
  for (std::size_t i = 0; i < runs; ++i) {
    firsts[i] = edges[2 * i];
    lasts[i] = edges[2 * i + 1] - 1;
  }
  return runs;
}

// A hole is nearly always within one word, where a long run is not.
HWY_INLINE void clear_hole(std::size_t first, std::size_t length, Word* words) {
  while (first % 64 + length >= 64) [[unlikely]] {
      words[first / 64] &= ~(~Word{0} << first % 64);
      length -= 64 - first % 64;
      first += 64 - first % 64;
    }
  words[first / 64] &= ~(((Word{1} << length) - 1) << first % 64);
}

// In a set that lacks a few random keys, most holes are one key long. Those take fewer steps.
template <class T>
void clear_holes(const T* firsts, const T* lasts, std::size_t count, T base, Word* words) {
  const hn::ScalableTag<T> d;
  const auto are_single = [&](std::size_t at) HWY_ATTR {
    const auto apart = hn::Sub(hn::LoadU(d, firsts + at), hn::LoadU(d, lasts + at - 1));
    return hn::AllTrue(d, hn::Eq(apart, hn::Set(d, 2)));
  };
  for (std::size_t i = 1; i < count; i += kLanes<T>) {
    if (i + kLanes<T> <= count && are_single(i)) {
#pragma GCC unroll 16
      for (std::size_t k = i; k < i + kLanes<T>; ++k) {
        const std::size_t hole = lasts[k - 1] + 1 - base;
        words[hole / 64] &= std::rotl(~Word{1}, static_cast<int>(hole % 64));
      }
    } else {
      for (std::size_t k = i; k < std::min(i + kLanes<T>, count); ++k)
        clear_hole(lasts[k - 1] + 1 - base, firsts[k] - lasts[k - 1] - 1, words);
    }
  }
}

template <class T>
constexpr BitmapKernels<T> kTable{apply_words,    apply_keys<T>,   clear_holes<T>,
                                  count_members,  count_common,    count_runs,
                                  filter_keys<T>, extract_keys<T>, extract_runs<T>};

const BitmapKernels<std::uint32_t>* bitmap_kernels_32() { return &kTable<std::uint32_t>; }
const BitmapKernels<std::uint64_t>* bitmap_kernels_64() { return &kTable<std::uint64_t>; }

}  // namespace
}  // namespace ist::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ist {
IST_EXPORT_KERNELS(BitmapKernels, bitmap_kernels)
}  // namespace ist
#endif
