#include "leaf/writer.h"

#include <algorithm>

namespace ist {
namespace {

// A bitmap is the fastest encoding, so it is chosen up to these sizes even if it is not quite the
// smallest.
constexpr std::size_t kBitmapBitsPerMember = 8;
constexpr std::size_t kBitmapBitsPerRun = 32;
// What an operator makes of a bitmap leaf is no larger than that was, and is not worth turning into
// runs so soon.
constexpr std::size_t kMergedBitsPerRun = 256;

// How many entries must be dense together before a window is opened for them.
std::size_t dense_stretch() { return std::max<std::size_t>(tuning.leaf_keys / 4, 2); }

// The first of some entries that are dense enough for a bitmap, or their count if there are none.
template <class T>
std::size_t find_dense(Entries<T> entries) {
  const std::size_t stretch = dense_stretch();
  // Keys in a row are left to the list, which makes runs of them.
  const T widest =
      static_cast<T>(stretch * (entries.are_keys() ? kBitmapBitsPerMember : kBitmapBitsPerRun / 2));
  for (std::size_t i = 0; i + stretch <= entries.count; i += stretch) {
    const T span = entries.lasts[i + stretch - 1] - entries.firsts[i];
    if (span < widest && span >= stretch) return i;
  }
  return entries.count;
}

std::size_t fresh_entries(const Leaf& leaf) {
  return leaf.encoding == Encoding::kRuns ? tuning.leaf_runs : tuning.leaf_keys;
}

}  // namespace

template <class T>
void LeafWriter<T>::add(Entries<T> entries) {
  if (entries.count == 0) return;
  settle_held(entries.firsts[0]);
  while (entries.count > 0) {
    const T next = entries.firsts[0];
    if (window_.is_open() && !window_.holds(next)) {
      // After a bitmap, the next window is likely to be one too.
      const bool follows = next - window_.end() <= 64;
      if (close_window() && follows) window_.bits(next, next);
    }
    if (!window_.is_open()) {
      const std::size_t sparse = find_dense(entries);
      list_.add(entries.first(sparse));
      entries = entries.skip(sparse);
      if (entries.count == 0) return;
      window_.bits(entries.firsts[0], entries.firsts[0]);
    }
    entries = fill_window(entries);
  }
}

// Takes the entries that start in the open window, and returns the rest.
template <class T>
Entries<T> LeafWriter<T>::fill_window(Entries<T> entries) {
  const T end = window_.end();
  const std::size_t inside = count_up_to(entries.lasts, entries.count, end);
  if (inside > 0) {
    window_.bits(entries.firsts[0], entries.lasts[inside - 1])
        .apply(BitOp::kOr, entries.first(inside));
    entries = entries.skip(inside);
  }
  if (entries.count == 0 || entries.firsts[0] > end) return entries;

  // A run leaves the window.
  const Scratch<T, 1> ends{end};
  window_.bits(entries.firsts[0], end).apply(BitOp::kOr, Entries<T>{entries.firsts, ends, 1});
  const bool was_bitmap = close_window();
  const Scratch<T, 1> starts{static_cast<T>(end + 1)};
  const Entries<T> rest{starts, entries.lasts, 1};
  if (was_bitmap && entries.lasts[0] <= Window<T>::end_of(starts[0])) {
    window_.bits(starts[0], entries.lasts[0]).apply(BitOp::kOr, rest);
  } else {
    list_.add(rest);
  }
  return entries.skip(1);
}

template <class T>
Bitmap<T> LeafWriter<T>::bits(T first, T last) {
  const Bitmap<T> bitmap = window_for(first, last);
  merged_bits_ += last - first;
  return bitmap;
}

template <class T>
Bitmap<T> LeafWriter<T>::window_for(T first, T last) {
  settle_held(first);
  if (window_.is_open() && !window_.holds(first)) close_window();
  return window_.bits(first, last);
}

template <class T>
void LeafWriter<T>::add(StoredBits<T> source, T first, T last) {
  for (;;) {
    const T end = std::min(last, Window<T>::end_of(first));
    window_for(first, end).apply(BitOp::kOr, source, first, end);
    if (end == last) return;
    first = end + 1;
  }
}

// Returns whether the window became a bitmap leaf.
template <class T>
bool LeafWriter<T>::close_window() {
  T start = 0;
  const std::span<const std::uint64_t> words = window_.close(start);
  const std::size_t merged_bits = std::exchange(merged_bits_, 0);
  if (words.empty()) return false;
  const BitmapKernels<T>& kernels = bitmap_kernels<T>();
  const auto [members, runs] = kernels.count_members_and_runs(words.data(), words.size());
  const std::size_t bits = words.size() * 64;
  const std::size_t bits_per_run = 2 * merged_bits >= bits ? kMergedBitsPerRun : kBitmapBitsPerRun;
  if (bits <= members * kBitmapBitsPerMember && bits < runs * bits_per_run &&
      members >= dense_stretch()) {
    list_.flush().put_bitmap(start, words, members);
    return true;
  }

  constexpr std::size_t kWordsAtOnce = 32;
  Scratch<T, kWordsAtOnce * 64> firsts;
  Scratch<T, kWordsAtOnce * 32> lasts;
  const bool as_runs = 2 * runs <= members;
  const std::size_t step =
      (as_runs ? runs : members) <= kWordsAtOnce * 32 ? words.size() : kWordsAtOnce;
  for (std::size_t i = 0; i < words.size(); i += step, start += static_cast<T>(step * 64)) {
    const auto* in = reinterpret_cast<const Byte*>(words.data() + i);
    const std::size_t count = std::min(step, words.size() - i);
    if (as_runs) {
      list_.add({firsts, lasts, kernels.extract_runs(in, count, start, firsts, lasts)});
    } else {
      list_.add({firsts, firsts, kernels.extract_keys(in, count, start, firsts)});
    }
  }
  return false;
}

template <class T>
void LeafWriter<T>::add(const Leaf& leaf) {
  const std::size_t fresh = fresh_entries(leaf);
  if (leaf.entries < fresh / 4 || window_.holds(offset(leaf.first))) {
    add_decoded(leaf);
    return;
  }
  if (window_.is_open()) close_window();
  const std::size_t waiting = list_.waiting();
  if (waiting > 0 && waiting < fresh / 4 && waiting + leaf.entries < fresh + fresh / 2 &&
      leaf.encoding != Encoding::kBitmap) {
    add_decoded(leaf);
    return;
  }
  Encoder<T>& encoder = list_.flush();
  if (held_) encoder.link(*held_);
  held_ = leaf;
}

template <class T>
void LeafWriter<T>::add_decoded(const Leaf& leaf) {
  settle_held(offset(leaf.first));  // first, since it may need the reader too
  reader_.reset(leaf);
  reader_.open();
  if (reader_.is_bitmap()) {
    add(reader_.bits(), reader_.from(), reader_.last());
  } else {
    add(reader_.entries_up_to(reader_.last()));
  }
}

// Loose members follow the held leaf. It takes them in if it has room, or appending to a set would
// leave a trail of small leaves.
template <class T>
void LeafWriter<T>::settle_held(T next) {
  if (!held_) return;
  const Leaf leaf = *held_;
  held_.reset();
  if (leaf.encoding == Encoding::kBitmap ? next <= Window<T>::end_of(offset(leaf.last))
                                         : leaf.entries < fresh_entries(leaf)) {
    add_decoded(leaf);
  } else {
    list_.flush().link(leaf);
  }
}

template <class T>
void LeafWriter<T>::add_keys(std::span<const Key> keys) {
  constexpr std::size_t kBlock = 512;
  Scratch<T, kBlock> offsets;
  const Key base = base_;
  for (std::size_t at = 0; at < keys.size(); at += kBlock) {
    const std::size_t count = std::min(kBlock, keys.size() - at);
    for (std::size_t i = 0; i < count; ++i)
      offsets[i] = static_cast<T>(distance(base, keys[at + i]));
    add({offsets, offsets, count});
  }
}

template <class T>
void LeafWriter<T>::add_runs(std::span<const Run> runs) {
  constexpr std::size_t kBlock = 256;
  Scratch<T, kBlock> firsts;
  Scratch<T, kBlock> lasts;
  for (std::size_t at = 0; at < runs.size(); at += kBlock) {
    const std::size_t count = std::min(kBlock, runs.size() - at);
    for (std::size_t i = 0; i < count; ++i) {
      firsts[i] = offset(runs[at + i].first);
      lasts[i] = offset(runs[at + i].last);
    }
    add({firsts, lasts, count});
  }
}

template <class T>
void LeafWriter<T>::finish() {
  if (window_.is_open()) close_window();
  Encoder<T>& encoder = list_.flush();
  if (held_) encoder.link(*held_);
  held_.reset();
}

template class LeafWriter<std::uint32_t>;
template class LeafWriter<std::uint64_t>;

}  // namespace ist
