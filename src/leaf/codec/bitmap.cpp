#include "leaf/codec/bitmap.h"

#include "base/assert.h"

namespace ist {
namespace {

using Word = std::uint64_t;

constexpr Word kAllBits = ~Word{0};

Word from_bit(std::uint64_t offset) { return kAllBits << (offset % 64); }
Word up_to_bit(std::uint64_t offset) { return kAllBits >> (63 - offset % 64); }

void apply_masked(BitOp op, Word bits, Word mask, Word& target) {
  if (op == BitOp::kOr) target |= bits & mask;
  if (op == BitOp::kAnd) target &= bits | ~mask;
  if (op == BitOp::kAndNot) target &= ~(bits & mask);
  if (op == BitOp::kXor) target ^= bits & mask;
}

template <BitOp kOp, class T>
void apply_runs(Entries<T> runs, T start, Word* words) {
  for (std::size_t i = 0; i < runs.count; ++i) {
    const T first = runs.firsts[i] - start;
    const T last = runs.lasts[i] - start;
    Word mask = from_bit(first);
    for (std::size_t word = first / 64; word < last / 64; ++word, mask = kAllBits) {
      apply_masked(kOp, kAllBits, mask, words[word]);
    }
    apply_masked(kOp, kAllBits, mask & up_to_bit(last), words[last / 64]);
  }
}

// Whether several runs within a block's length seem to cover most of it, going by the first few.
template <class T>
bool has_few_holes(Entries<T> runs) {
  constexpr std::size_t kSeen = 4;
  if (runs.count < kSeen || runs.lasts[runs.count - 1] - runs.firsts[0] >= kBlockKeys) return false;
  T covered = 0;
  for (std::size_t i = 0; i < kSeen; ++i) covered += runs.lasts[i] - runs.firsts[i];
  return covered > (runs.lasts[kSeen - 1] - runs.firsts[0]) / 4 * 3;
}

}  // namespace

template <class T>
std::size_t StoredBits<T>::count_common(StoredBits other, T first, T last) const {
  IST_ASSERT(start <= first && other.start <= first && first <= last);
  const Byte* a = words + (first - start) / 64 * sizeof(Word);
  const Byte* b = other.words + (first - other.start) / 64 * sizeof(Word);
  const std::size_t end = last / 64 - first / 64;
  const auto common = [&](std::size_t i) { return load<Word>(a, i) & load<Word>(b, i); };
  return bitmap_kernels<T>().count_common(a, b, end + 1) -
         std::popcount(common(0) & ~from_bit(first)) -
         std::popcount(common(end) & ~up_to_bit(last));
}

template <class T>
void Bitmap<T>::apply(BitOp op, Entries<T> entries) const {
  IST_ASSERT(op != BitOp::kAnd);
  IST_ASSERT(entries.count == 0 || start <= entries.firsts[0]);
  if (entries.are_keys()) {
    bitmap_kernels<T>().apply_keys(op, entries.firsts, entries.count, start, words);
  } else if (has_few_holes(entries)) {
    const T first = entries.firsts[0];
    const T last = entries.lasts[entries.count - 1];
    RunBits<T> room;
    apply(op, room.of(entries, first, last), first, last);
  } else if (op == BitOp::kOr) {
    apply_runs<BitOp::kOr>(entries, start, words);
  } else if (op == BitOp::kAndNot) {
    apply_runs<BitOp::kAndNot>(entries, start, words);
  } else {
    apply_runs<BitOp::kXor>(entries, start, words);
  }
}

template <class T>
void Bitmap<T>::apply(BitOp op, StoredBits<T> source, T first, T last) const {
  IST_ASSERT(start <= first && source.start <= first && first <= last);
  const Byte* in = source.words + (first - source.start) / 64 * sizeof(Word);
  Word* out = words + (first - start) / 64;
  const std::size_t end = last / 64 - first / 64;
  if (end == 0) {
    apply_masked(op, load<Word>(in), from_bit(first) & up_to_bit(last), out[0]);
    return;
  }
  apply_masked(op, load<Word>(in), from_bit(first), out[0]);
  bitmap_kernels<T>().apply_words(op, in + sizeof(Word), end - 1, out + 1);
  apply_masked(op, load<Word>(in, end), up_to_bit(last), out[end]);
}

template <class T>
void Bitmap<T>::keep_only(Entries<T> runs, T first, T last) const {
  const auto clear = [&](T from, T to) {
    apply_runs<BitOp::kAndNot>(Entries<T>{&from, &to, 1}, start, words);
  };
  if (runs.count == 0) return clear(first, last);
  if (first < runs.firsts[0]) clear(first, runs.firsts[0] - 1);
  bitmap_kernels<T>().clear_holes(runs.firsts, runs.lasts, runs.count, start, words);
  if (runs.lasts[runs.count - 1] < last) clear(runs.lasts[runs.count - 1] + 1, last);
}

template <class T>
StoredBits<T> RunBits<T>::of(Entries<T> runs, T first, T last) {
  IST_ASSERT(first <= last && last - first < kBlockKeys);
  const Bitmap<T> bitmap{words_, static_cast<T>(first & ~T{63})};
  const std::size_t count = (last - bitmap.start) / 64 + 1;
  if (has_few_holes(runs)) {
    std::fill_n(words_, count, kAllBits);
    bitmap.keep_only(runs, first, last);
  } else {
    std::fill_n(words_, count, 0);
    apply_runs<BitOp::kOr>(runs, bitmap.start, words_);
  }
  return {reinterpret_cast<const Byte*>(words_), bitmap.start};
}

template <class T>
bool Bitmap<T>::has_all(T first, T last) const {
  const Word* word = words + (first - start) / 64;
  const Word* const end = words + (last - start) / 64;
  if (word == end) return (~*end & from_bit(first) & up_to_bit(last)) == 0;
  Word all = (*word++ | ~from_bit(first)) & (*end | ~up_to_bit(last));
  // A branch costs more than a word, so many words share one.
  constexpr std::ptrdiff_t kAtOnce = 16;
  for (; end - word >= kAtOnce && all == kAllBits; word += kAtOnce) {
#pragma GCC unroll 16
    for (std::ptrdiff_t i = 0; i < kAtOnce; ++i) all &= word[i];
  }
  for (; word < end && all == kAllBits; ++word) all &= *word;
  return all == kAllBits;
}

template struct StoredBits<std::uint32_t>;
template struct StoredBits<std::uint64_t>;
template struct Bitmap<std::uint32_t>;
template struct Bitmap<std::uint64_t>;
template class RunBits<std::uint32_t>;
template class RunBits<std::uint64_t>;

}  // namespace ist
