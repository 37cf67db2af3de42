// Kernels between the lows of a block and other forms: stored bytes, offsets and bitmaps.
#include "leaf/kernels/low_kernels.h"

#include <array>
#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "leaf/kernels/low_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "leaf/kernels/dispatch.h"
#include "leaf/kernels/low_bit_tests-inl.h"
#include "leaf/kernels/low_vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ist::HWY_NAMESPACE {
namespace {

using Word = std::uint64_t;

StoredLows read_stored(const Byte* stored, std::size_t count, Low* out) {
#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
  if (count > kLowLanes) {
    const LowTag d;
    const hn::RebindToSigned<LowTag> signed_d;
    out[0] = load<Low>(stored);
    LowVector any_bits = hn::Set(d, out[0]);
    const auto copy_ascending = [&](std::size_t at) HWY_ATTR {
      const LowVector v = load_bytes(d, stored + at * sizeof(Low));
      hn::StoreU(v, d, out + at);
      any_bits = hn::Or(any_bits, v);
      const auto before = load_bytes(signed_d, stored + (at - 1) * sizeof(Low));
      return hn::RebindMask(d, hn::Lt(before, hn::BitCast(signed_d, v)));
    };
    LaneCounts ascents;
    std::size_t i = 1;
#pragma GCC unroll 2
    for (; i + kLowLanes <= count; i += kLowLanes) ascents.add(copy_ascending(i));
    const std::size_t last = count - kLowLanes;
    ascents.add(hn::AndNot(first_lanes(i - last), copy_ascending(last)));
    return {count - 1 - ascents.sum(), !any_lane(hn::TestBit(any_bits, hn::Set(d, kBlockKeys)))};
  }
#endif
  StoredLows found{0, true};
  for (std::size_t i = 0; i < count; ++i) {
    out[i] = load<Low>(stored, i);
    found.descents += i > 0 && out[i] <= out[i - 1];
    found.fit &= out[i] < kBlockKeys;
  }
  return found;
}

std::size_t copy_counting_neighbours(Lows lows, Low* out) {
#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
  const LowTag d;
  const auto copy_followed = [&](std::size_t at) HWY_ATTR {
    const LowVector v = hn::LoadU(d, lows.data() + at);
    hn::StoreU(v, d, out + at);
    return hn::Eq(hn::Add(v, hn::Set(d, 1)), hn::LoadU(d, lows.data() + at + 1));
  };
  if (lows.empty()) return 0;
  LaneCounts neighbours;
  std::size_t i = 0;
  for (; i + kLowLanes < lows.size(); i += kLowLanes) neighbours.add(copy_followed(i));
  neighbours.add(hn::And(copy_followed(i), first_lanes(lows.size() - 1 - i)));
  return neighbours.sum();
#else
  std::size_t neighbours = 0;
  for (std::size_t i = 0; i < lows.size(); ++i) {
    out[i] = lows[i];
    neighbours += i > 0 && lows[i] == lows[i - 1] + 1;
  }
  return neighbours;
#endif
}

// The compiler makes vector code of an inner loop of this fixed length.
constexpr std::size_t kAtOnce = 16;

template <class T>
void from_offsets(const T* HWY_RESTRICT offsets, std::size_t count, Low* HWY_RESTRICT out) {
  for (std::size_t i = 0; i < count; i += kAtOnce) {
    for (std::size_t k = 0; k < kAtOnce; ++k) out[i + k] = low_of(offsets[i + k]);
  }
}

template <class T>
void to_offsets(Lows lows, T block, T* HWY_RESTRICT out) {
  const Low* HWY_RESTRICT in = lows.data();
  for (std::size_t i = 0; i < lows.size(); i += kAtOnce) {
    for (std::size_t k = 0; k < kAtOnce; ++k) out[i + k] = block + in[i + k];
  }
}

void apply(BitOp op, Lows lows, std::ptrdiff_t first_word, Word* words) {
  apply_bits(op, lows.data(), lows.size(), first_word, words);
}

std::size_t filter(Lows lows, const Byte* words, std::ptrdiff_t first_word, bool wanted, Low* out) {
  return (wanted ? filter_by_bits<true> : filter_by_bits<false>)(lows, words, first_word, out);
}

#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128

// For each byte, the positions of its bits.
alignas(16) constexpr auto kBitsOfByte = [] {
  std::array<std::array<Low, 8>, 256> table{};
  for (std::size_t byte = 0; byte < table.size(); ++byte) {
    for (std::size_t bit = 0, found = 0; bit < 8; ++bit) {
      if ((byte >> bit & 1) != 0) table[byte][found++] = static_cast<Low>(bit);
    }
  }
  return table;
}();

using EightLows = hn::FixedTag<Low, 8>;

// Writes `first` + the position of each bit, and perhaps scraps after them. Returns their end.
HWY_INLINE Low* list_byte(std::size_t byte, hn::Vec<EightLows> first, Low* out) {
  hn::StoreU(hn::Add(hn::Load(EightLows(), kBitsOfByte[byte].data()), first), EightLows(), out);
  return out + hwy::PopCount(byte);
}

// Lists the positions of the bits, from `first`, with no branch that depends on them. If they are
// few, it first lists the bytes that have any, which is the same job on an eighth of the bytes.
template <std::size_t kMostBytes>
std::size_t list_bits(const Byte* bytes, std::size_t count, std::size_t bits, Low first, Low* out) {
  const EightLows d;
  Low* end = out;
  if constexpr (kMostBytes >= 512) {
    if (2 * bits < count) {
      const hn::ScalableTag<Byte> d8;
      Byte has_any[kMostBytes / 8 + 8];
      std::size_t i = 0;
      for (; i + kLanes<Byte> <= count; i += kLanes<Byte>)
        hn::StoreMaskBits(d8, hn::Not(hn::Eq(hn::LoadU(d8, bytes + i), hn::Zero(d8))),
                          has_any + i / 8);
      for (; i < count; ++i)
        has_any[i / 8] = (i % 8 == 0 ? 0 : has_any[i / 8]) | (bytes[i] != 0) << i % 8;

      Scratch<Low, kMostBytes> places;
      const std::size_t found =
          list_bits<kMostBytes / 8>(has_any, (count + 7) / 8, bits, 0, places);
      const auto start = hn::Set(d, first);
#pragma GCC unroll 4
      for (i = 0; i < found; ++i)
        end = list_byte(bytes[places[i]], hn::Add(hn::ShiftLeft<3>(hn::Set(d, places[i])), start),
                        end);
      return end - out;
    }
  }
  auto start = hn::Set(d, first);
#pragma GCC unroll 8
  for (std::size_t i = 0; i < count; ++i, start = hn::Add(start, hn::Set(d, 8)))
    end = list_byte(bytes[i], start, end);
  return end - out;
}

#endif

void extract(std::span<const Word> words, std::size_t first_word,
             [[maybe_unused]] std::size_t members, Low* out) {
#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
  list_bits<kBlockKeys / 8>(reinterpret_cast<const Byte*>(words.data()), words.size_bytes(),
                            members, static_cast<Low>(first_word * 64), out);
#else
  for (std::size_t i = 0; i < words.size(); ++i) {
    for (Word word = words[i]; word != 0; word &= word - 1)
      *out++ = static_cast<Low>((first_word + i) * 64 + std::countr_zero(word));
  }
#endif
}

const LowKernels* low_table() {
  static constexpr LowKernels kTable{read_stored,
                                     copy_counting_neighbours,
                                     from_offsets<std::uint32_t>,
                                     from_offsets<std::uint64_t>,
                                     to_offsets<std::uint32_t>,
                                     to_offsets<std::uint64_t>,
                                     apply,
                                     filter,
                                     count_set,
                                     extract};
  return &kTable;
}

}  // namespace
}  // namespace ist::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ist {
HWY_EXPORT(low_table);
const LowKernels& low_kernels() { return *HWY_DISPATCH_TABLE(low_table)[simd::dispatch_index()](); }
}  // namespace ist
#endif
