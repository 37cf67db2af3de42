#include "map/kernels.h"

#include "base/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "map/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "leaf/kernels/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ist::HWY_NAMESPACE {
namespace {

using Offset = std::uint64_t;
constexpr std::size_t kStep = kLanes<Value>;

Run bounds(const Value* values, std::size_t count) {
  const hn::ScalableTag<Value> d;
  // Two of each, since a comparison of 64-bit lanes is slow to give its result.
  auto least = hn::Set(d, values[0]);
  auto greatest = least;
  auto other_least = least;
  auto other_greatest = least;
  std::size_t i = 0;
  for (; i + 2 * kStep <= count; i += 2 * kStep) {
    const auto v = hn::LoadU(d, values + i);
    const auto other = hn::LoadU(d, values + i + kStep);
    least = hn::Min(least, v);
    greatest = hn::Max(greatest, v);
    other_least = hn::Min(other_least, other);
    other_greatest = hn::Max(other_greatest, other);
  }
  Run result{hn::GetLane(hn::MinOfLanes(d, hn::Min(least, other_least))),
             hn::GetLane(hn::MaxOfLanes(d, hn::Max(greatest, other_greatest)))};
  for (; i < count; ++i)
    result = {std::min(result.first, values[i]), std::max(result.last, values[i])};
  return result;
}

Offset to_offsets(const Value* values, std::size_t count, Value base, Offset* out) {
  const hn::ScalableTag<Offset> d;
  const auto bases = hn::Set(d, static_cast<Offset>(base));
  auto any_bits = hn::Zero(d);
  std::size_t i = 0;
  for (; i + kStep <= count; i += kStep) {
    const auto v = hn::Sub(hn::LoadU(d, reinterpret_cast<const Offset*>(values) + i), bases);
    hn::StoreU(v, d, out + i);
    any_bits = hn::Or(any_bits, v);
  }
  Offset result = fold_lanes</*kSum=*/false>(d, any_bits);
  for (; i < count; ++i) {
    out[i] = distance(base, values[i]);
    result |= out[i];
  }
  return result;
}

void from_offsets(Offset* offsets, std::size_t count, unsigned shift, Value base) {
  const hn::ScalableTag<Offset> d;
  const auto bases = hn::Set(d, static_cast<Offset>(base));
  for (std::size_t i = 0; i < count; i += kStep) {
    const auto v = hn::ShiftLeftSame(hn::LoadU(d, offsets + i), static_cast<int>(shift));
    hn::StoreU(hn::Add(v, bases), d, offsets + i);
  }
}

std::size_t select_within(const Value* values, std::size_t count, Run range, Index* out) {
  const hn::ScalableTag<Offset> d;
  const auto least = hn::Set(d, static_cast<Offset>(range.first));
  const auto span = hn::Set(d, distance(range.first, range.last));
  auto index = hn::Iota(d, 0);
  std::size_t found = 0;
  for (std::size_t i = 0; i < count; i += kStep) {
    const auto v = hn::Sub(hn::LoadU(d, reinterpret_cast<const Offset*>(values) + i), least);
    const auto inside = below(d, hn::Not(hn::Gt(v, span)), i, count);
    store_chosen(d, index, inside, out + found);
    found += hn::CountTrue(d, inside);
    index = hn::Add(index, hn::Set(d, kStep));
  }
  return found;
}

// Each step either settles a key of `few`, or passes a group of `many`. No branch says which.
template <bool kIndexesFew>
std::size_t search_groups(const Key* few, std::size_t few_count, const Key* many,
                          std::size_t many_count, Index* out) {
  constexpr std::size_t kGroup = 16;
  const hn::ScalableTag<Key> d;
  std::size_t found = 0;
  std::size_t i = 0;
  std::size_t j = 0;
  while (i < few_count && j + kGroup <= many_count) {
    const Key key = few[i];
    std::size_t less = 0;
#pragma GCC unroll 16
    for (std::size_t at = 0; at < kGroup; at += kStep)
      less += hn::CountTrue(d, hn::Lt(hn::LoadU(d, many + j + at), hn::Set(d, key)));
    const std::size_t at = j + less % kGroup;
    out[found] = kIndexesFew ? i : at;
    found += many[at] == key;
    const std::size_t passed = many[j + kGroup - 1] < key;
    i += 1 - passed;
    j += passed * kGroup;
  }
  while (i < few_count && j < many_count) {
    const Key key = few[i];
    const Key other = many[j];
    out[found] = kIndexesFew ? i : j;
    found += key == other;
    i += key <= other;
    j += other <= key;
  }
  return found;
}

std::size_t select_common(const Key* keys, std::size_t count, const Key* others,
                          std::size_t other_count, Index* out) {
  return count < other_count ? search_groups<true>(keys, count, others, other_count, out)
                             : search_groups<false>(others, other_count, keys, count, out);
}

std::size_t select_related(const Value* a, const Value* b, std::size_t count, Relation relation,
                           Index* out) {
  const hn::ScalableTag<Value> d;
  const hn::ScalableTag<Index> indexes;
  const auto all_if = [&](bool wanted) HWY_ATTR { return hn::Set(d, wanted ? -1 : 0); };
  const auto if_less = all_if(relation.less);
  const auto if_equal = all_if(relation.equal);
  const auto if_greater = all_if(relation.greater);
  auto index = hn::Iota(indexes, 0);
  std::size_t found = 0;
  for (std::size_t i = 0; i < count; i += kStep) {
    const auto x = hn::LoadU(d, a + i);
    const auto y = hn::LoadU(d, b + i);
    const auto wanted =
        hn::IfThenElse(hn::Lt(x, y), if_less, hn::IfThenElse(hn::Eq(x, y), if_equal, if_greater));
    const auto chosen = below(indexes, hn::MaskFromVec(hn::BitCast(indexes, wanted)), i, count);
    store_chosen(indexes, index, chosen, out + found);
    found += hn::CountTrue(indexes, chosen);
    index = hn::Add(index, hn::Set(indexes, kStep));
  }
  return found;
}

std::size_t multiply(const Value* a, const Value* b, std::size_t count, Value* out) {
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i) {
    if (__builtin_mul_overflow(a[i], b[i], out + i)) return i;
  }
  return count;
}

std::size_t divide_one_by_one(const Value* a, const Value* b, std::size_t from, std::size_t to,
                              Value* out) {
  for (std::size_t i = from; i < to; ++i) {
    if (b[i] == 0 || (a[i] == kMinKey && b[i] == -1)) return i;
    out[i] = a[i] / b[i];
  }
  return to;
}

// No instruction set divides vectors of integers, but doubles do it exactly below 2^53: a quotient
// that is not whole is at least 1 / b away from one that is, and rounding moves it by less.
std::size_t divide(const Value* a, const Value* b, std::size_t count, Value* out) {
  constexpr int kNarrowBits = 51;
  const hn::ScalableTag<Offset> d;
  const hn::ScalableTag<double> doubles;
  // Added to a narrow whole number, this leaves that number in the low bits of the double.
  const auto magic = hn::Set(doubles, 0x1.8p52);
  const auto magic_bits = hn::BitCast(d, magic);
  const auto half_range = hn::Set(d, Offset{1} << (kNarrowBits - 1));
  std::size_t i = 0;
  for (; i + kStep <= count; i += kStep) {
    const auto x = hn::LoadU(d, reinterpret_cast<const Offset*>(a) + i);
    const auto y = hn::LoadU(d, reinterpret_cast<const Offset*>(b) + i);
    const auto wide =
        hn::ShiftRight<kNarrowBits>(hn::Or(hn::Add(x, half_range), hn::Add(y, half_range)));
    if (!hn::AllTrue(d, hn::AndNot(hn::Eq(y, hn::Zero(d)), hn::Eq(wide, hn::Zero(d))))) {
      if (const std::size_t end = divide_one_by_one(a, b, i, i + kStep, out); end < i + kStep)
        return end;
      continue;
    }
    const auto quotient = hn::Div(hn::Sub(hn::BitCast(doubles, hn::Add(x, magic_bits)), magic),
                                  hn::Sub(hn::BitCast(doubles, hn::Add(y, magic_bits)), magic));
    hn::StoreU(hn::Sub(hn::BitCast(d, hn::Add(hn::Trunc(quotient), magic)), magic_bits), d,
               reinterpret_cast<Offset*>(out) + i);
  }
  return divide_one_by_one(a, b, i, count, out);
}

std::uint32_t rescale(std::uint32_t* offsets, std::size_t count, Rescaling rescaling) {
  std::uint32_t any_bits = 0;
  std::size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
  const hn::ScalableTag<std::uint32_t> d;
  const auto addend = hn::Set(d, rescaling.addend);
  const auto factor = hn::Set(d, rescaling.factor);
  const auto of_even_lanes = [&](auto v) HWY_ATTR {
    return hn::ShiftRightSame(hn::MulEven(v, factor), static_cast<int>(rescaling.shift_after));
  };
  auto all = hn::Zero(d);
  for (; i + kLanes<std::uint32_t> <= count; i += kLanes<std::uint32_t>) {
    const auto v = hn::Add(
        hn::ShiftLeftSame(hn::LoadU(d, offsets + i), static_cast<int>(rescaling.shift_before)),
        addend);
    const auto results = hn::BitCast(
        d, hn::Or(of_even_lanes(v), hn::ShiftLeft<32>(of_even_lanes(hn::Shuffle2301(v)))));
    hn::StoreU(results, d, offsets + i);
    all = hn::Or(all, results);
  }
  any_bits = fold_lanes</*kSum=*/false>(d, all);
#endif
  for (; i < count; ++i) any_bits |= offsets[i] = rescaling.of(offsets[i]);
  return any_bits;
}

// The sum of the high halves is exact, and the wrapped sum of all gives that of the low ones.
std::uint64_t sum(const std::uint32_t* offsets, std::size_t count) {
  const hn::ScalableTag<std::uint32_t> d;
  auto wrapped = hn::Zero(d);
  auto highs = hn::Zero(d);
  std::size_t i = 0;
  for (; i + kLanes<std::uint32_t> <= count; i += kLanes<std::uint32_t>) {
    const auto v = hn::LoadU(d, offsets + i);
    wrapped = hn::Add(wrapped, v);
    highs = hn::Add(highs, hn::ShiftRight<16>(v));
  }
  const std::uint32_t high = fold_lanes</*kSum=*/true>(d, highs);
  const std::uint32_t low = fold_lanes</*kSum=*/true>(d, wrapped) - (high << 16);
  std::uint64_t result = (std::uint64_t{high} << 16) + low;
  for (; i < count; ++i) result += offsets[i];
  return result;
}

constexpr MapKernels kTable{bounds,         to_offsets, from_offsets, select_within, select_common,
                            select_related, multiply,   divide,       rescale,       sum};

const MapKernels* map_kernel_table() { return &kTable; }

}  // namespace
}  // namespace ist::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ist {
HWY_EXPORT(map_kernel_table);
const MapKernels& map_kernels() {
  return *HWY_DISPATCH_TABLE(map_kernel_table)[simd::dispatch_index()]();
}
}  // namespace ist
#endif
