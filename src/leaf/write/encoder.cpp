#include "leaf/write/encoder.h"

#include <algorithm>

#include "base/assert.h"
#include "leaf/codec/decode.h"
#include "leaf/codec/stream.h"

namespace ist {
namespace {

// A task takes memory from the arena in pieces that grow to this size, so a small output wastes
// little.
constexpr std::size_t kMaxPieceBytes = std::size_t{32} << 10;

// Runs need no exceptions while they take less room without them than Roaring's 32 bits.
constexpr unsigned kMostPlainBitsPerRun = 30;

// Writes the header, and then calls put_body(start), which writes the body and returns its end.
template <class PutBody>
Leaf write_leaf(Encoding encoding, Run bounds, std::uint64_t members, std::size_t entries,
                Byte* out, const PutBody& put_body) {
  Leaf leaf{out, bounds.first, bounds.last, members, static_cast<std::uint16_t>(entries), 0,
            0,   encoding};
  leaf.size = static_cast<std::uint16_t>(put_body(put_leaf_header(leaf, out)) - out);
  return leaf;
}

template <class Item>
Byte* put_bytes(std::span<const Item> items, Byte* out) {
  std::memcpy(out, items.data(), items.size_bytes());
  return out + items.size_bytes();
}

}  // namespace

template <class T>
Leaf PackedLeaf<T>::write(Key base, Byte* out) const {
  IST_ASSERT(!keys_.empty() && keys_.size() <= kMaxLeafKeys);
  IST_ASSERT(ascends_strictly(keys_, [&](T key) { return advance(base, key); }));
  const Run bounds{advance(base, keys_.front()), advance(base, keys_.back())};
  return write_leaf(Encoding::kPacked, bounds, keys_.size(), keys_.size(), out, [&](Byte* body) {
    body = put_stream(shape_, gaps_, body);
    if (samples_.count == 0) return body;
    Scratch<T, kMaxLeafKeys / kSampleStride> samples;
    for (std::size_t i = 0; i < samples_.count; ++i)
      samples[i] = keys_[(i + 1) * kSampleStride] - keys_.front();
    pack_kernels<T>().pack(samples, samples_.count, shape_.shift, samples_.width, body);
    return body + samples_.bytes();
  });
}

template <class T>
Byte* Encoder<T>::room_for(std::size_t body_bytes_bound) {
  const std::size_t needed = kMaxLeafHeaderBytes + body_bytes_bound + kVectorBytes;
  if (room_.size() < needed) {
    const std::size_t leaves =
        std::clamp<std::size_t>(std::min(taken_ / 2, kMaxPieceBytes) / needed, 1, 64);
    room_ = sink_.arena.take(leaves * needed);
    taken_ += room_.size();
  }
  return room_.data();
}

template <class T>
void Encoder<T>::keep(const Leaf& leaf) {
  IST_ASSERT(leaf.size <= room_.size());
  room_ = room_.subspan(leaf.size);
  link(leaf);
  if (leaf.encoding != Encoding::kPacked) return;
  // Prefetches room for the next leaf, which is probably as large; its stores would otherwise miss
  // the cache.
  const std::size_t expected = std::min<std::size_t>(leaf.size + kVectorBytes, room_.size());
  for (std::size_t at = 0; at < expected; at += kVectorBytes) __builtin_prefetch(&room_[at], 1);
}

template <class T>
void Encoder<T>::put_keys(const PackedLeaf<T>& keys) {
  keep(keys.write(base_, room_for(keys.body_bytes_bound())));
}

template <class T>
void Encoder<T>::put_array(T first_block, std::span<const std::uint16_t> ends, Lows lows) {
  IST_ASSERT(!ends.empty() && ends.size() <= kMaxArrayBlocks);
  IST_ASSERT(ends.front() > 0 && ends.back() == lows.size() && lows.size() <= kMaxArrayKeys);
  const auto stored_ends = ends.first(ends.size() - 1);
  const Key start = advance(base_, first_block);
  const Run bounds{advance(start, lows.front()),
                   advance(start, stored_ends.size() * kBlockKeys + lows.back())};
  Byte* out = room_for(stored_ends.size_bytes() + lows.size_bytes());
  keep(write_leaf(Encoding::kArray, bounds, lows.size(), lows.size(), out,
                  [&](Byte* body) { return put_bytes(lows, put_bytes(stored_ends, body)); }));
}

template <class T>
void Encoder<T>::put_runs(const T* firsts, const T* lasts, std::size_t count) {
  IST_ASSERT(count >= 1 && count <= kMaxLeafRuns);
  const PackKernels<T>& kernels = pack_kernels<T>();
  const std::size_t last = count - 1;
  Scratch<T, kMaxLeafRuns> gaps;
  Scratch<T, kMaxLeafRuns> lengths;
  const Differences<T> gap = kernels.subtract(firsts + 1, firsts, last, gaps);
  const Differences<T> length = kernels.subtract(lasts, firsts, last, lengths);
  const std::uint64_t total_length = length.sum + (lasts[last] - firsts[last]);
  if (total_length > kMaxMembers - count) throw_too_many_members();

  StreamShape gap_shape = plan_plain_stream(last, gap.any_bits);
  StreamShape length_shape = plan_plain_stream(last, length.any_bits);
  if (gap_shape.width + length_shape.width > kMostPlainBitsPerRun || !favours_speed()) {
    gap_shape = plan_stream(gaps, last, gap.any_bits);
    length_shape = plan_stream(lengths, last, length.any_bits);
  }
  Byte* out = room_for(stream_bytes_bound(gap_shape) + stream_bytes_bound(length_shape));
  const Run bounds{advance(base_, firsts[0]), advance(base_, lasts[last])};
  keep(write_leaf(Encoding::kRuns, bounds, total_length + count, count, out, [&](Byte* body) {
    return put_stream(length_shape, lengths, put_stream(gap_shape, gaps, body));
  }));
}

template <class T>
Run Encoder<T>::bounds_of(T start, std::span<const std::uint64_t> words) const {
  IST_ASSERT(words.size() <= kMaxLeafWords && words.front() != 0 && words.back() != 0);
  const T first = start + std::countr_zero(words.front());
  const auto last = static_cast<T>(start + words.size() * 64 - 1 - std::countl_zero(words.back()));
  return {advance(base_, first), advance(base_, last)};
}

template <class T>
void Encoder<T>::put_bitmap(T start, std::span<const std::uint64_t> words, std::size_t members) {
  keep(write_leaf(Encoding::kBitmap, bounds_of(start, words), members, members,
                  room_for(words.size_bytes()),
                  [&](Byte* body) { return put_bytes(words, body); }));
}

template <class T>
std::uint64_t* Encoder<T>::take_words(std::size_t count) {
  Byte* words = room_for(count * 8) + kMaxLeafHeaderBytes;
  words += -reinterpret_cast<std::uintptr_t>(words) % kVectorBytes;
  room_ = room_.subspan(words + count * 8 - room_.data());
  return reinterpret_cast<std::uint64_t*>(words);
}

template <class T>
void Encoder<T>::put_bitmap_in_place(T start, std::span<std::uint64_t> words, std::size_t members) {
  Byte header[kMaxLeafHeaderBytes];
  Leaf leaf = write_leaf(Encoding::kBitmap, bounds_of(start, words), members, members, header,
                         [](Byte* body) { return body; });
  Byte* const before_words = reinterpret_cast<Byte*>(words.data()) - leaf.header_size;
  std::memcpy(before_words, header, leaf.header_size);
  leaf.data = before_words;
  leaf.size = static_cast<std::uint16_t>(leaf.header_size + words.size_bytes());
  link(leaf);
}

template class PackedLeaf<std::uint64_t>;
template class Encoder<std::uint32_t>;
template class Encoder<std::uint64_t>;

}  // namespace ist
