// Packing and unpacking at every width, on every vector target.
#include <gtest/gtest.h>

#include "leaf/bit_packing.h"
#include "leaf/kernels/kernels.h"
#include "leaf/leaf.h"
#include "support.h"

namespace ist::testing {
namespace {

template <class T>
void check_gaps(const std::vector<T>& gaps, unsigned width, T start) {
  const std::size_t count = gaps.size();
  Scratch<T, kMaxLeafKeys> values = {};
  std::ranges::copy(gaps, values);
  Byte room[kMaxLeafKeys * sizeof(T) + kVectorBytes];
  pack_kernels<T>().pack(values, count, 0, width, room);
  const std::vector<Byte> packed(room, room + packed_bytes(count, width));  // exact, for ASan

  std::vector<T> sums;
  bool ascends = true;
  T sum = 0;
  for (std::size_t i = 0; i < count; ++i) {
    ASSERT_EQ(packed_value(packed, i, width), gaps[i]);
    ascends &= static_cast<T>(sum + gaps[i]) > sum;
    sum += gaps[i];
    sums.push_back(start + sum);
  }
  const UnpackKernels<T>& kernels = unpack_kernels<T>();
  ASSERT_EQ(kernels.sum_packed_gaps(packed, count, width, 0, start, values), ascends);
  ASSERT_EQ(std::vector<T>(values, values + count), sums);
  kernels.unpack(packed, count, width, values);
  ASSERT_EQ(std::vector<T>(values, values + count), gaps);
  ASSERT_EQ(kernels.sum_gaps(values, count, 0, start), ascends);
  ASSERT_EQ(std::vector<T>(values, values + count), sums);
}

template <class T>
void check_every_width() {
  Random random(1);
  for (unsigned width = 1; width <= 8 * sizeof(T); ++width) {
    for (const std::size_t count : {1, 2, 4, 5, 8, 15, 16, 17, 63, 511, 767}) {
      SCOPED_TRACE(std::to_string(count) + " of width " + std::to_string(width));
      std::vector<T> gaps(count);
      for (T& gap : gaps)
        gap = static_cast<T>(std::max<std::uint64_t>(random() & low_bits(width), 1));
      check_gaps(gaps, width, static_cast<T>(random()));
      gaps[random() % count] = 0;
      check_gaps(gaps, width, static_cast<T>(random()));
      // The greatest gaps whose sum may wrap to exactly zero.
      std::ranges::fill(gaps, T{1} << (width - 1));
      check_gaps(gaps, width, T{0});
    }
  }
}

// The values have other bits too, and more values follow them.
template <class T>
void check_packed_bytes(Random& random, std::size_t count, unsigned shift, unsigned width) {
  Scratch<T, kMaxLeafKeys> values;
  for (std::size_t i = 0; i < count + kSlack<T>; ++i) values[i] = static_cast<T>(random());
  std::vector<Byte> expected(packed_bytes(count, width));
  for (std::size_t bit = 0; bit < count * width; ++bit)
    expected[bit / 8] |= (values[bit / width] >> (shift + bit % width) & 1) << bit % 8;

  constexpr Byte kUntouched = 0xA5;
  std::vector<Byte> packed(expected.size() + 2 * kVectorBytes, kUntouched);
  pack_kernels<T>().pack(values, count, shift, width, packed.data());
  ASSERT_EQ(std::count(packed.end() - kVectorBytes, packed.end(), kUntouched), kVectorBytes);
  packed.resize(expected.size());
  ASSERT_EQ(packed, expected) << count << " of width " << width << " and shift " << shift;
}

TEST(LeafKernels, PackOnlyTheBitsThatWereAskedFor) {
  for (const Configuration& configuration : configurations(false)) {
    if (configuration.tiny) continue;
    SCOPED_TRACE(name_of(configuration));
    const Configured configured(configuration);
    Random random(2);
    for (unsigned width = 1; width <= 64; ++width) {
      for (std::size_t count = 1; count <= 42; ++count) {
        check_packed_bytes<std::uint64_t>(random, count, random() % (65 - width), width);
        if (width <= 32)
          check_packed_bytes<std::uint32_t>(random, count, random() % (33 - width), width);
      }
    }
  }
}

TEST(LeafKernels, SumGapsAndRefuseThoseThatAreZeroOrWrap) {
  for (const Configuration& configuration : configurations(false)) {
    if (configuration.tiny) continue;
    SCOPED_TRACE(name_of(configuration));
    const Configured configured(configuration);
    check_every_width<std::uint32_t>();
    check_every_width<std::uint64_t>();
  }
}

}  // namespace
}  // namespace ist::testing
