#include "leaf/encoder.h"

#include <algorithm>

#include "leaf/decode.h"
#include "leaf/stream.h"

namespace ist {
namespace {

// A task takes room in pieces that grow to this, so a small output wastes little.
constexpr std::size_t kMaxPieceBytes = std::size_t{32} << 10;

}  // namespace

template <class T>
Byte* Encoder<T>::begin(Encoding encoding, T first, T last, std::uint64_t members,
                        std::size_t entries, std::size_t body_bytes_bound) {
  const std::size_t needed = kMaxLeafHeaderBytes + body_bytes_bound + kVectorBytes;
  if (room_.size() < needed) {
    const std::size_t leaves =
        std::clamp<std::size_t>(std::min(taken_ / 2, kMaxPieceBytes) / needed, 1, 64);
    room_ = sink_.arena.take(leaves * needed);
    taken_ += room_.size();
  }
  leaf_.encoding = encoding;
  leaf_.first = advance(base_, first);
  leaf_.last = advance(base_, last);
  leaf_.members = members;
  leaf_.entries = static_cast<std::uint16_t>(entries);
  return put_leaf_header(leaf_, room_.data());
}

template <class T>
void Encoder<T>::end(const Byte* body_end) {
  leaf_.size = static_cast<std::uint16_t>(body_end - leaf_.data);
  room_ = room_.subspan(leaf_.size);
  link(leaf_);
}

template <class T>
void Encoder<T>::put_keys(std::span<const T> keys, const T* gaps, T any_bits) {
  const StreamShape shape = plan_stream(gaps, keys.size() - 1, any_bits);
  const SampleShape sample_shape(shape, keys.back() - keys.front());
  Byte* out = begin(Encoding::kPacked, keys.front(), keys.back(), keys.size(), keys.size(),
                    stream_bytes_bound(shape) + sample_shape.bytes());
  out = put_stream(shape, gaps, out);
  if (sample_shape.count != 0) {
    Scratch<T, kMaxLeafKeys / kSampleStride> samples;
    for (std::size_t i = 0; i < sample_shape.count; ++i) {
      samples[i] = keys[(i + 1) * kSampleStride] - keys.front();
    }
    pack_kernels<T>().pack(samples, sample_shape.count, shape.shift, sample_shape.width, out);
  }
  end(out + sample_shape.bytes());
}

template <class T>
void Encoder<T>::put_runs(const T* firsts, const T* lasts, std::size_t count) {
  const PackKernels<T>& kernels = pack_kernels<T>();
  const std::size_t last = count - 1;
  Scratch<T, kMaxLeafRuns> gaps;
  Scratch<T, kMaxLeafRuns> lengths;
  const Differences<T> gap = kernels.subtract(firsts + 1, firsts, last, gaps);
  const Differences<T> length = kernels.subtract(lasts, firsts, last, lengths);
  const std::uint64_t total_length = length.sum + (lasts[last] - firsts[last]);
  if (total_length > kMaxMembers - count) throw_too_many_members();

  const StreamShape gap_shape = plan_stream(gaps, last, gap.any_bits);
  const StreamShape length_shape = plan_stream(lengths, last, length.any_bits);
  Byte* out = begin(Encoding::kRuns, firsts[0], lasts[last], total_length + count, count,
                    stream_bytes_bound(gap_shape) + stream_bytes_bound(length_shape));
  end(put_stream(length_shape, lengths, put_stream(gap_shape, gaps, out)));
}

template <class T>
void Encoder<T>::put_bitmap(T start, std::span<const std::uint64_t> words, std::size_t members) {
  const T first = start + std::countr_zero(words.front());
  const auto last = static_cast<T>(start + words.size() * 64 - 1 - std::countl_zero(words.back()));
  Byte* out = begin(Encoding::kBitmap, first, last, members, members, words.size_bytes());
  std::memcpy(out, words.data(), words.size_bytes());
  end(out + words.size_bytes());
}

template class Encoder<std::uint32_t>;
template class Encoder<std::uint64_t>;

}  // namespace ist
