#include "leaf/codec/decode.h"

#include "base/assert.h"
#include "leaf/codec/array.h"

namespace ist {
namespace {

constexpr const char* kWrongSize = "a leaf has spare bytes";
constexpr const char* kWrongBounds = "a leaf's members do not match its bounds";
constexpr const char* kNotAscending = "a leaf's members do not ascend";
constexpr const char* kWrongCount = "a leaf's members do not match its count";

// The body of a run leaf. The last run's length follows from the leaf's bounds.
struct RunsBody {
  Stream gaps;
  Stream lengths;

  RunsBody(const Leaf& leaf, ByteReader& reader)
      : gaps(parse_stream(reader, leaf.entries - 1U, leaf.span())),
        lengths(parse_stream(reader, leaf.entries - 1U, leaf.span())) {}
};

// Setting up the vector kernels would take longer than these few gaps.
constexpr std::size_t kFewGaps = 16;

template <class T>
void decode_few_gaps(const Stream& gaps, T first, T* out) {
  // Copies, which stores to `out` cannot change.
  const Bytes in(gaps.low.data(), gaps.low.size());
  const std::size_t count = gaps.count;
  const unsigned width = gaps.width;
  const unsigned shift = gaps.shift;
  T sum = 0;
  bool ascends = true;
  for (std::size_t i = 0; i < count; ++i) {
    const auto next = static_cast<T>(sum + (packed_value(in, i, width) << shift));
    ascends &= next > sum;
    sum = next;
    out[i] = first + sum;
  }
  expect_intact(ascends, kNotAscending);
}

template <class T>
void decode_gaps(const Stream& gaps, T first, T* out) {
  out[0] = first;
  if (gaps.count <= kFewGaps && gaps.exceptions == 0) return decode_few_gaps(gaps, first, out + 1);
  const UnpackKernels<T>& kernels = unpack_kernels<T>();
  if (gaps.exceptions != 0) unpack_stream(gaps, out + 1);
  expect_intact(gaps.exceptions != 0 ? kernels.sum_gaps(out + 1, gaps.count, gaps.shift, first)
                                     : kernels.sum_packed_gaps(gaps.low, gaps.count, gaps.width,
                                                               gaps.shift, first, out + 1),
                kNotAscending);
}

// Returns the sum of the lengths.
template <class T>
T decode_lengths(const Stream& lengths, const T* firsts, T* lasts) {
  const UnpackKernels<T>& kernels = unpack_kernels<T>();
  T sum = 0;
  if (lengths.exceptions != 0) unpack_stream(lengths, lasts);
  expect_intact(lengths.exceptions != 0
                    ? kernels.add_lengths(firsts, lasts, lengths.count, lengths.shift, &sum)
                    : kernels.add_packed_lengths(lengths.low, lengths.count, lengths.width,
                                                 lengths.shift, firsts, lasts, &sum),
                "a leaf's runs touch");
  return sum;
}

}  // namespace

template <class T>
void decode_keys(const Leaf& leaf, Key base, T* keys) {
  IST_ASSERT(leaf.encoding == Encoding::kPacked);
  ByteReader reader(leaf.body());
  const PackedBody body(leaf, reader);
  expect_intact(reader.left() == 0, kWrongSize);
  decode_gaps(body.gaps, static_cast<T>(distance(base, leaf.first)), keys);
  expect_intact(static_cast<T>(keys[body.gaps.count] - keys[0]) == leaf.span(), kWrongBounds);
}

template <class T>
void decode_runs(const Leaf& leaf, Key base, T* firsts, T* lasts) {
  IST_ASSERT(leaf.encoding == Encoding::kRuns);
  ByteReader reader(leaf.body());
  const RunsBody body(leaf, reader);
  expect_intact(reader.left() == 0, kWrongSize);
  const std::size_t last = body.gaps.count;
  decode_gaps(body.gaps, static_cast<T>(distance(base, leaf.first)), firsts);
  expect_intact(static_cast<T>(firsts[last] - firsts[0]) <= leaf.span(), kWrongBounds);
  T lengths = last == 0 ? 0 : decode_lengths(body.lengths, firsts, lasts);
  lasts[last] = static_cast<T>(distance(base, leaf.last));
  lengths += lasts[last] - firsts[last];
  expect_intact(lengths == leaf.members - leaf.entries, kWrongCount);
}

void check_bitmap_bounds(const Leaf& leaf) {
  IST_ASSERT(leaf.encoding == Encoding::kBitmap);
  const Byte* words = leaf.body().data();
  const std::size_t count = leaf.words();
  expect_intact(leaf.body().size() == count * 8, kWrongSize);
  expect_intact(
      std::countr_zero(load<std::uint64_t>(words)) == (leaf.first & 63) &&
          63 - std::countl_zero(load<std::uint64_t>(words, count - 1)) == (leaf.last & 63),
      kWrongBounds);
}

const Byte* checked_words(const Leaf& leaf) {
  check_bitmap_bounds(leaf);
  const Byte* words = leaf.body().data();
  expect_intact(bitmap_kernels<std::uint64_t>().count_members(words, leaf.words()) == leaf.members,
                kWrongCount);
  return words;
}

template <class T>
void check_samples(const Leaf& leaf, const T* offsets) {
  ByteReader reader(leaf.body());
  const PackedBody body(leaf, reader);
  for (std::size_t i = 0; i < body.sample_shape.count; ++i) {
    expect_intact(packed_value(body.samples, i, body.sample_shape.width) ==
                      (offsets[(i + 1) * kSampleStride] - offsets[0]) >> body.gaps.shift,
                  "a leaf's samples do not match its members");
  }
}

void check_leaf(const Leaf& leaf) {
  Scratch<std::uint64_t, kMaxLeafKeys> firsts;
  Scratch<std::uint64_t, kMaxLeafRuns> lasts;
  if (leaf.encoding == Encoding::kBitmap) {
    checked_words(leaf);
  } else if (leaf.encoding == Encoding::kArray) {
    DecodedArray array;
    array.decode(leaf);
  } else if (leaf.encoding == Encoding::kRuns) {
    decode_runs(leaf, leaf.first, firsts, lasts);
  } else {
    decode_keys(leaf, leaf.first, firsts);
    check_samples(leaf, firsts);
  }
}

Leaf parse_leading_leaf(Bytes bytes) {
  expect_intact(bytes.empty() || bytes[0] != static_cast<Byte>(Encoding::kArray),
                "a leaf has an unknown encoding");
  Leaf leaf = parse_leaf(bytes.first(std::min(bytes.size(), kMaxLeafBytes)));
  ByteReader reader(leaf.body());
  if (leaf.encoding == Encoding::kBitmap) {
    reader.take(leaf.words() * 8);
  } else if (leaf.encoding == Encoding::kRuns) {
    static_cast<void>(RunsBody(leaf, reader));
  } else {
    static_cast<void>(PackedBody(leaf, reader));
  }
  leaf.size = static_cast<std::uint16_t>(leaf.size - reader.left());
  return leaf;
}

template void decode_keys(const Leaf&, Key, std::uint32_t*);
template void decode_keys(const Leaf&, Key, std::uint64_t*);
template void check_samples(const Leaf&, const std::uint32_t*);
template void decode_runs(const Leaf&, Key, std::uint32_t*, std::uint32_t*);
template void decode_runs(const Leaf&, Key, std::uint64_t*, std::uint64_t*);

}  // namespace ist
