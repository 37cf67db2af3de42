#include "map/numbers.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "base/assert.h"
#include "map/kernels.h"

namespace ist {
namespace {

// Outliers are looked for only if the spread is this many bits wider than that of the middle half.
constexpr unsigned kOutlierBits = 4;
// Among fewer numbers, the search would take longer than all else, and save a few bytes.
constexpr std::size_t kLeastNumbersForOutliers = 8;

// A sample of this size suggests the width for many numbers.
constexpr std::size_t kShapeSample = 48;
constexpr std::size_t kLeastSampledNumbers = 4 * kShapeSample;

// What a stream's header takes to say that it has exceptions.
constexpr std::size_t kExceptionHeaderBits = 24;

std::size_t bits_of(const StreamShape& shape) {
  if (shape.exceptions == 0) return shape.count * shape.width;
  return shape.count * shape.width + kExceptionHeaderBits +
         shape.exceptions * (width_of(shape.count - 1) + shape.high_width);
}

// The smallest shape for offsets that fit `plain`, with a quarter of them as exceptions at most.
template <class OffsetAt>
StreamShape smallest_shape_of(const StreamShape& plain, const OffsetAt& offset_at) {
  // Neighbours mostly have one width. With two tables, their increments do not wait for each other.
  std::array<std::array<std::uint16_t, 65>, 2> with_width{};
  for (std::size_t i = 0; i < plain.count; ++i)
    ++with_width[i % 2][width_of(offset_at(i) >> plain.shift)];
  StreamShape best = plain;
  for (StreamShape shape = plain; shape.width > 0;) {
    shape.exceptions += with_width[0][shape.width] + with_width[1][shape.width];
    --shape.width;
    ++shape.high_width;
    if (4 * shape.exceptions > shape.count) break;
    if (shape.exceptions > 0 && bits_of(shape) < bits_of(best)) best = shape;
  }
  return best;
}

// A position in a sample, whose uneven steps no period in the numbers can match.
std::size_t sampled(std::size_t i, std::size_t count) {
  constexpr std::uint32_t kGoldenRatio = 0x9E3779B9;
  return static_cast<std::uint32_t>((i + 1) * kGoldenRatio) * count >> 32;
}

// About the width of smallest_shape_of(), from a sample of many offsets.
template <class OffsetAt>
unsigned guess_width(const StreamShape& plain, const OffsetAt& offset_at) {
  if (plain.count < kLeastSampledNumbers) return smallest_shape_of(plain, offset_at).width;
  std::array<std::uint8_t, 65> with_width{};
  for (std::size_t i = 0; i < kShapeSample; ++i)
    ++with_width[width_of(offset_at(sampled(i, plain.count)) >> plain.shift)];
  StreamShape best = plain;
  std::size_t wider = 0;
  for (StreamShape shape = plain; shape.width > 0;) {
    wider += with_width[shape.width--];
    ++shape.high_width;
    // The sample may have more outliers than its share.
    if (3 * wider > kShapeSample) break;
    shape.exceptions = wider * plain.count / kShapeSample;
    if (bits_of(shape) < bits_of(best)) best = shape;
  }
  return best.width;
}

struct Quartiles {
  Value lower;
  Value median;
  Value upper;
};

Quartiles estimate_quartiles(std::span<const Value> numbers) {
  constexpr std::size_t kSample = 11;
  std::array<Value, kSample> sample;
  const std::size_t count = std::min(numbers.size(), kSample);
  for (std::size_t i = 0; i < count; ++i)
    sample[i] = numbers[count < kSample ? i : sampled(i, numbers.size())];
  std::sort(sample.begin(), sample.begin() + count);
  const std::size_t quarter = (count + 1) / 4;
  return {sample[quarter], sample[count / 2], sample[count - 1 - quarter]};
}

}  // namespace

// From the guess, it goes down and then up for as long as the shapes get smaller.
template <class T>
std::optional<StreamShape> smallest_shape_near(const T* offsets, const StreamShape& plain,
                                               unsigned guess) {
  std::optional<StreamShape> best;
  const auto improves = [&](unsigned width) {
    if (width >= plain.width) return false;
    StreamShape shape = plain;
    shape.width = width;
    shape.high_width = plain.width - width;
    shape.exceptions = pack_kernels<T>().count_above(offsets, plain.count,
                                                     static_cast<T>(low_bits(width + plain.shift)));
    if (4 * shape.exceptions > shape.count || (best && bits_of(shape) >= bits_of(*best)))
      return false;
    best = shape;
    return true;
  };
  guess = std::min(guess, plain.width - 1);
  const bool fits = improves(guess);
  for (unsigned width = guess; fits && width > 0 && improves(--width);) {
  }
  if (fits && best->width < guess) return best;
  for (unsigned width = guess + 1; width < plain.width && (improves(width) || !best);) ++width;
  return best;
}

template std::optional<StreamShape> smallest_shape_near(const std::uint32_t*, const StreamShape&,
                                                        unsigned);

bool are_exceptions_worthwhile(const StreamShape& shape, const StreamShape& plain) {
  return 8 * bits_of(shape) <= 7 * bits_of(plain);
}

PackedNumbers::PackedNumbers(std::span<const Value> numbers) {
  IST_ASSERT(numbers.size() <= kMaxMapEntries);
  if (numbers.empty()) return;
  const Run bounds = map_kernels().bounds(numbers.data(), numbers.size());
  measure_from(bounds.first, numbers);
  if (numbers.size() < kLeastNumbersForOutliers || shape_.width <= kOutlierBits) return;
  const Quartiles quartiles = estimate_quartiles(numbers);
  const std::uint64_t middle = distance(quartiles.lower, quartiles.upper);
  if (width_of(middle >> shape_.shift) + kOutlierBits >= shape_.width) return;
  // Counts and amounts seldom have low outliers: their median is close to the least.
  set_outliers_apart(numbers, quartiles.median, distance(base_, quartiles.median) <= middle);
}

void PackedNumbers::measure_from(Value base, std::span<const Value> numbers) {
  base_ = base;
  shape_ = plan_plain_stream(
      numbers.size(), map_kernels().to_offsets(numbers.data(), numbers.size(), base, offsets_));
}

StreamShape PackedNumbers::smallest_shape() const {
  const auto offset_at = [&](std::size_t i) { return offsets_[i]; };
  if (shape_.count < kLeastSampledNumbers) return smallest_shape_of(shape_, offset_at);
  const std::optional<StreamShape> near =
      smallest_shape_near(offsets_, shape_, guess_width(shape_, offset_at));
  return near.has_value() && bits_of(*near) < bits_of(shape_) ? *near : shape_;
}

void PackedNumbers::set_outliers_apart(std::span<const Value> numbers, Value median,
                                       bool only_above) {
  const Value least = base_;
  const StreamShape plain = shape_;
  StreamShape best = smallest_shape();

  // A base above the low outliers makes their distances wrap around, so they are exceptions too.
  const auto from_median = [&](std::size_t i) {
    return distance(std::min(numbers[i], median), std::max(numbers[i], median));
  };
  const StreamShape widest = {.count = numbers.size(), .width = 64};
  const unsigned reach = only_above ? 64 : guess_width(widest, from_median);
  if (distance(least, median) > low_bits(reach)) {
    const Value fence = advance(median, -low_bits(reach));
    Value base = median;
    for (const Value number : numbers) base = std::min(base, number < fence ? median : number);
    measure_from(base, numbers);
    if (const StreamShape above = smallest_shape(); bits_of(above) < bits_of(best)) {
      best = above;
    } else {
      measure_from(least, numbers);
    }
  }
  if (are_exceptions_worthwhile(best, plain)) {
    shape_ = best;
  } else if (base_ != least) {
    measure_from(least, numbers);
  }
}

std::size_t PackedNumbers::bits() const { return bits_of(shape_); }

Byte* PackedNumbers::write(Byte* out) const {
  if (shape_.count == 0) return out;
  return put_stream(shape_, offsets_, put_varint(out, zigzag(base_)));
}

StoredNumbers::StoredNumbers(ByteReader& reader, std::size_t count) {
  if (count == 0) return;
  base_ = unzigzag(reader.varint());
  stream_ = parse_stream(reader, count, ~std::uint64_t{0});
  expect_intact(stream_.exceptions <= kMaxLeafKeys, "a leaf's values have too many exceptions");
}

void StoredNumbers::decode(Value* out) const {
  if (count() == 0) return;
  auto* offsets = reinterpret_cast<std::uint64_t*>(out);
  unpack_stream(stream_, offsets);
  if (base_ != 0 || stream_.shift != 0)
    map_kernels().from_offsets(offsets, count(), stream_.shift, base_);
}

__int128 StoredNumbers::sum() const {
  if (is_narrow()) {
    Scratch<std::uint32_t, kMaxMapEntries> offsets;
    unpack_stream(stream_, offsets);
    return __int128{base_} * count() + (map_kernels().sum(offsets, count()) << stream_.shift);
  }
  Scratch<Value, kMaxMapEntries> values;
  decode(values);
  return std::accumulate(values, values + count(), __int128{0});
}

std::uint64_t StoredNumbers::exception_position(std::size_t exception) const {
  return packed_value(stream_.positions, exception, width_of(count() - 1));
}

std::uint64_t StoredNumbers::high_bits(std::size_t index) const {
  std::size_t exception = 0;
  for (std::size_t left = stream_.exceptions; left > 1; left -= left / 2)
    exception += exception_position(exception + left / 2) <= index ? left / 2 : 0;
  if (exception_position(exception) != index) return 0;
  return packed_value(stream_.high, exception, stream_.high_width);
}

void StoredNumbers::check() const {
  for (std::size_t i = 1; i < stream_.exceptions; ++i) {
    expect_intact(exception_position(i - 1) < exception_position(i),
                  "a leaf's exceptions do not ascend");
  }
}

}  // namespace ist
