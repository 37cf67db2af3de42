// The part of LeafWriter that fills its open bitmap, and decides whether that becomes a bitmap
// leaf. Only writer.cpp includes it.
#pragma once

#include <algorithm>

#include "leaf/write/density.h"
#include "leaf/write/writer.h"

namespace ist {

// Replaces kBitmapBitsPerRun for a bitmap that an operator made from a bitmap leaf. That result is
// no larger than its input, so converting it to runs must save more to be worthwhile.
inline constexpr std::size_t kMergedBitsPerRun = 256;

// A bitmap leaf amid array leaves adds two leaves, since it splits one. This is their overhead in
// headers and node entries.
inline constexpr std::size_t kBytesOfTwoLeaves = 64;

// A block fits one bitmap, except in tests, which make bitmaps narrower.
template <class T>
void LeafWriter<T>::add_to_bitmaps(T block, Lows lows) {
  while (!lows.empty()) {
    const T first = block + lows.front();
    const std::size_t count =
        count_up_to(lows.data(), lows.size(), low_of(OpenBitmap<T>::end_of(first)));
    bitmap_for(first, block + lows[count - 1]).apply(BitOp::kOr, block, lows.first(count));
    lows = lows.subspan(count);
  }
}

// Takes the entries that start in the open bitmap, and returns the rest.
template <class T>
Entries<T> LeafWriter<T>::fill_bitmap(Entries<T> entries) {
  const T end = bitmap_.end();
  const std::size_t inside = count_up_to(entries.lasts, entries.count, end);
  if (inside > 0) {
    bitmap_.bits(entries.firsts[0], entries.lasts[inside - 1])
        .apply(BitOp::kOr, entries.first(inside));
    entries = entries.skip(inside);
  }
  if (entries.count == 0 || entries.firsts[0] > end) return entries;

  // This run extends past the end of the bitmap, so it is split there.
  const Scratch<T, 1> ends{end};
  bitmap_.bits(entries.firsts[0], end).apply(BitOp::kOr, Entries<T>{entries.firsts, ends, 1});
  const bool was_bitmap = close_bitmap();
  const Scratch<T, 1> starts{static_cast<T>(end + 1)};
  const Entries<T> rest{starts, entries.lasts, 1};
  if (was_bitmap && entries.lasts[0] <= OpenBitmap<T>::end_of(starts[0])) {
    bitmap_for(starts[0], entries.lasts[0]).apply(BitOp::kOr, rest);
  } else {
    add_to_list(rest);
  }
  return entries.skip(1);
}

template <class T>
Bitmap<T> LeafWriter<T>::bits(T first, T last) {
  const Bitmap<T> bitmap = bitmap_for(first, last);
  merged_bits_ += last - first;
  return bitmap;
}

template <class T>
Bitmap<T> LeafWriter<T>::copy_of(StoredBits<T> source, T first, T last) {
  bitmap_for(first, first);
  merged_bits_ += last - first;
  return bitmap_.copy_of(source, first, last);
}

// Opens the bitmap for `first`, if need be, and moves into it the buffered lows that lie in its
// range.
template <class T>
Bitmap<T> LeafWriter<T>::bitmap_for(T first, T last) {
  settle_held(first);
  if (bitmap_.is_open() && !bitmap_.holds(first)) close_bitmap();
  if (!bitmap_.is_open() && !arrays_.open_lows().empty()) {
    const T block = block_start(first);
    if (arrays_.block() != block) close_block();
    const Lows lows = arrays_.take_back(low_of(OpenBitmap<T>::start_of(first)));
    if (!lows.empty())
      bitmap_.bits(block + lows.front(), block + lows.back()).apply(BitOp::kOr, block, lows);
  }
  return bitmap_.bits(first, last);
}

template <class T>
void LeafWriter<T>::add(StoredBits<T> source, T first, T last) {
  for (;;) {
    const T end = std::min(last, OpenBitmap<T>::end_of(first));
    bitmap_for(first, first);
    bitmap_.copy_of(source, first, end);
    if (end == last) return;
    first = end + 1;
  }
}

// When aiming for speed, a bitmap is also chosen wherever it is no larger than an array leaf, as in
// Roaring.
template <class T>
bool LeafWriter<T>::suits_bitmap(std::size_t words, std::size_t members) const {
  if (members < bitmap_stretch()) return false;
  if (words * 64 <= members * kBitmapBitsPerMember) return true;
  return words * 8 + kBytesOfTwoLeaves <= members * sizeof(Low) + members / 32 &&
         list_.favours_speed();
}

// Returns whether the open bitmap became a bitmap leaf.
template <class T>
bool LeafWriter<T>::close_bitmap() {
  T start = 0;
  const std::span<std::uint64_t> words = bitmap_.close(start);
  const std::size_t merged_bits = std::exchange(merged_bits_, 0);
  if (words.empty()) return false;
  const BitmapKernels<T>& kernels = bitmap_kernels<T>();
  const std::size_t members =
      kernels.count_members(reinterpret_cast<const Byte*>(words.data()), words.size());
  const std::size_t bits = words.size() * 64;
  const std::size_t bits_per_run = 2 * merged_bits >= bits ? kMergedBitsPerRun : kBitmapBitsPerRun;
  const bool is_dense = suits_bitmap(words.size(), members);
  const std::size_t most_runs = is_dense ? bits / bits_per_run : members / 2;
  const std::size_t runs = kernels.count_runs(words, most_runs + 1);
  if (!is_dense || runs <= most_runs) {
    dissolve_bitmap(start, words, members, runs);
    return false;
  }
  put_bitmap(start, words, members);
  arrays_.note_dense(block_start(start));
  return true;
}

// After a full bitmap the next is likely to be full too, so it is filled where it will stay.
template <class T>
void LeafWriter<T>::put_bitmap(T start, std::span<std::uint64_t> words, std::size_t members) {
  Encoder<T>& encoder = flush_below_bitmap();
  const bool is_full = words.size() >= tuning.leaf_words - tuning.leaf_words / 8;
  if (is_full && bitmap_.has_moved()) {
    encoder.put_bitmap_in_place(start, words, members);
  } else {
    encoder.put_bitmap(start, words, members);
  }
  if (is_full) bitmap_.move_to(encoder.take_words(tuning.leaf_words));
}

// For bits that do not become a bitmap leaf: passes their members to the array writer if they
// fit, or else to the list writer. `runs` need be exact only up to half of the members.
template <class T>
void LeafWriter<T>::dissolve_bitmap(T start, std::span<const std::uint64_t> words,
                                    std::size_t members, std::size_t runs) {
  const BitmapKernels<T>& kernels = bitmap_kernels<T>();
  const bool as_runs = runs <= members / 2;
  if (!as_runs && arrays_.open_lows().size() + members <= kMostLowsInBlock) {
    Scratch<Low, kMostLowsInBlock> lows;
    low_kernels().extract(words, low_of(start) / 64, members, lows);
    return arrays_.add(block_start(start), {lows, members});
  }

  arrays_.flush_before_list();
  constexpr std::size_t kWordsThatFit = 32;
  constexpr std::size_t kRunsThatFit = kWordsThatFit * 32;
  const std::size_t at_once = as_runs && runs <= kRunsThatFit ? words.size() : kWordsThatFit;
  Scratch<T, kWordsThatFit * 64> firsts;
  Scratch<T, kRunsThatFit> lasts;
  for (std::size_t i = 0; i < words.size(); i += at_once, start += at_once * 64) {
    const auto* in = reinterpret_cast<const Byte*>(words.data() + i);
    const std::size_t count = std::min(at_once, words.size() - i);
    if (as_runs) {
      list_.add({firsts, lasts, kernels.extract_runs(in, count, start, firsts, lasts)});
    } else {
      list_.add({firsts, firsts, kernels.extract_keys(in, count, start, firsts)});
    }
  }
}

}  // namespace ist
