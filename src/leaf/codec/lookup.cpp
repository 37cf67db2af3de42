#include "leaf/codec/lookup.h"

#include <algorithm>

#include "base/assert.h"
#include "leaf/codec/array.h"
#include "leaf/codec/decode.h"

namespace ist {
namespace {

// A packed or run leaf as offsets from its first member.
class DecodedList {
 public:
  explicit DecodedList(const Leaf& leaf) : count_(leaf.entries) {
    if (leaf.encoding == Encoding::kRuns) {
      decode_runs(leaf, leaf.first, firsts_, run_lasts_);
      lasts_ = run_lasts_;
    } else {
      decode_keys(leaf, leaf.first, firsts_);
    }
  }

  bool contains(std::uint64_t offset) const { return offset <= lasts_[entry_at(offset)]; }

  Position find(std::uint64_t offset) const {
    const std::size_t entry = entry_at(offset);
    std::uint64_t rank = entry + 1 + std::min(offset, lasts_[entry]) - firsts_[entry];
    if (lasts_ != firsts_) {
      for (std::size_t i = 0; i < entry; ++i) rank += lasts_[i] - firsts_[i];
    }
    return {rank, offset <= lasts_[entry]};
  }

  std::uint64_t select(std::uint64_t position) const {
    if (lasts_ == firsts_) return firsts_[position];
    std::size_t i = 0;
    for (; position > lasts_[i] - firsts_[i]; ++i) position -= lasts_[i] - firsts_[i] + 1;
    return firsts_[i] + position;
  }

 private:
  // The last entry that starts at or before the offset.
  std::size_t entry_at(std::uint64_t offset) const {
    std::size_t entry = 0;
    for (std::size_t left = count_; left > 1; left -= left / 2) {
      entry += firsts_[entry + left / 2] <= offset ? left / 2 : 0;
    }
    return entry;
  }

  std::size_t count_;
  Scratch<std::uint64_t, kMaxLeafKeys> firsts_;
  Scratch<std::uint64_t, kMaxLeafRuns> run_lasts_;
  const std::uint64_t* lasts_ = firsts_;
};

[[gnu::noinline]] Position find_by_decoding(const Leaf& leaf, std::uint64_t offset) {
  return DecodedList(leaf).find(offset);
}

// Finds the last sample at or before the offset, and sums only the gaps that follow that sample.
Position find_in_packed(const Leaf& leaf, std::uint64_t offset) {
  ByteReader reader(leaf.body());
  const PackedBody body(leaf, reader);
  const Stream& gaps = body.gaps;
  if (gaps.exceptions != 0) return find_by_decoding(leaf, offset);

  const std::uint64_t target = offset >> gaps.shift;
  std::size_t stride = 0;
  std::uint64_t start = 0;
  for (std::size_t i = 0; i < body.sample_shape.count; ++i) {
    const std::uint64_t sample = packed_value(body.samples, i, body.sample_shape.width);
    stride += sample <= target;
    start = std::max(start, sample <= target ? sample : 0);
  }
  const std::size_t skipped = stride * kSampleStride;
  const std::size_t count = std::min(gaps.count - skipped, kSampleStride);
  const Bytes in = gaps.low.subspan(packed_bytes(skipped, gaps.width));
  const Position position =
      body.sample_shape.width <= 32
          ? unpack_kernels<std::uint32_t>().find_in_gaps(in, count, gaps.width,
                                                         static_cast<std::uint32_t>(target - start))
          : unpack_kernels<std::uint64_t>().find_in_gaps(in, count, gaps.width, target - start);
  return {skipped + 1 + position.rank,
          (position.found || target == start) && target << gaps.shift == offset};
}

// For any leaf but a bitmap. The key must lie within the leaf's bounds.
Position find_in_list(const Leaf& leaf, Key key) {
  if (leaf.encoding == Encoding::kArray) return StoredArray(leaf).find(key);
  const std::uint64_t offset = distance(leaf.first, key);
  if (leaf.members - 1 == leaf.span()) return {offset + 1, true};
  return leaf.encoding == Encoding::kPacked ? find_in_packed(leaf, offset)
                                            : find_by_decoding(leaf, offset);
}

std::size_t bit_of(const Leaf& leaf, Key key) { return distance(word_start(leaf.first), key); }

}  // namespace

bool leaf_contains(const Leaf& leaf, Key key) {
  if (key < leaf.first || key > leaf.last) return false;
  if (leaf.encoding != Encoding::kBitmap) return find_in_list(leaf, key).found;
  const std::size_t bit = bit_of(leaf, key);
  return ((leaf.body()[bit / 8] >> (bit % 8)) & 1) != 0;
}

std::uint64_t leaf_rank(const Leaf& leaf, Key key) {
  if (key < leaf.first) return 0;
  if (key >= leaf.last) return leaf.members;
  if (leaf.encoding != Encoding::kBitmap) return find_in_list(leaf, key).rank;
  const Byte* words = checked_words(leaf);
  const std::size_t bit = bit_of(leaf, key);
  return bitmap_kernels<std::uint64_t>().count_members(words, bit / 64) +
         std::popcount(load<std::uint64_t>(words, bit / 64) & low_bits(bit % 64 + 1));
}

Key leaf_select(const Leaf& leaf, std::uint64_t position) {
  IST_ASSERT(position < leaf.members);
  if (leaf.encoding == Encoding::kArray) return StoredArray(leaf).select(position);
  if (leaf.encoding != Encoding::kBitmap) {
    return advance(leaf.first, DecodedList(leaf).select(position));
  }
  const Byte* words = checked_words(leaf);
  for (std::size_t i = 0;; ++i) {
    auto word = load<std::uint64_t>(words, i);
    const auto members = static_cast<std::uint64_t>(std::popcount(word));
    if (position < members) {
      for (; position > 0; --position) word &= word - 1;
      return advance(word_start(leaf.first), i * 64 + std::countr_zero(word));
    }
    position -= members;
  }
}

void leaf_contains_each(const Leaf& leaf, std::span<const Key> keys, bool* found) {
  IST_ASSERT(std::ranges::is_sorted(keys));
  constexpr std::size_t kWorthSharing = 4;
  if (leaf.encoding == Encoding::kArray && keys.size() >= kWorthSharing) {
    std::fill_n(found, keys.size(), false);
    const std::span<const Key> inside(std::ranges::lower_bound(keys, leaf.first),
                                      std::ranges::upper_bound(keys, leaf.last));
    return StoredArray(leaf).find_each(inside, found + (inside.data() - keys.data()));
  }
  if (leaf.encoding == Encoding::kBitmap || leaf.encoding == Encoding::kArray ||
      cheaper_to_probe(leaf, keys.size())) {
    for (const Key key : keys) *found++ = leaf_contains(leaf, key);
    return;
  }
  const DecodedList list(leaf);
  for (const Key key : keys)
    *found++ = key >= leaf.first && list.contains(distance(leaf.first, key));
}

bool cheaper_to_probe(const Leaf& leaf, std::size_t lookups) {
  if (leaf.encoding == Encoding::kBitmap) return lookups <= leaf.words() / 16;
  if (leaf.encoding == Encoding::kArray) return lookups <= leaf.entries / 128U;
  if (leaf.encoding == Encoding::kRuns || lookups * 2 * kSampleStride > leaf.entries) return false;
  ByteReader reader(leaf.body());
  return PackedBody(leaf, reader).gaps.exceptions == 0;
}

}  // namespace ist
