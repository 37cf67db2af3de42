#include "leaf/write/writer.h"

#include <algorithm>

#include "base/assert.h"
#include "leaf/write/density.h"
#include "leaf/write/writer_bitmap-inl.h"

namespace ist {
namespace {

// The size of a newly built leaf. A smaller one is merged with the members that follow it.
std::size_t fresh_entries(const Leaf& leaf) {
  if (leaf.encoding == Encoding::kArray) return tuning.array_keys;
  return leaf.encoding == Encoding::kRuns ? tuning.leaf_runs : tuning.leaf_keys;
}

// Whether the runs may be short enough for an array leaf, judging by the first eight.
template <class T>
bool might_be_keys(Entries<T> runs) {
  const std::size_t seen = std::min<std::size_t>(runs.count, 8);
  T after_firsts = 0;
  for (std::size_t i = 0; i < seen; ++i) after_firsts += runs.lasts[i] - runs.firsts[i];
  return after_firsts < 2 * seen;
}

}  // namespace

template <class T>
void LeafWriter<T>::add(Entries<T> entries) {
  IST_ASSERT(ascends_strictly(std::span(entries.firsts, entries.count)));
  if (entries.count == 0) return;
  settle_held(entries.firsts[0]);
  while (entries.count > 0) {
    const T next = entries.firsts[0];
    if (bitmap_.is_open() && !bitmap_.holds(next)) {
      // After a bitmap, the next leaf is likely to be one too.
      const bool follows = next - bitmap_.end() <= 64;
      if (close_bitmap() && follows) bitmap_for(next, next);
    }
    if (!bitmap_.is_open()) {
      const std::size_t sparse = find_bitmap_stretch(entries);
      add_below_bitmap(entries.first(sparse));
      entries = entries.skip(sparse);
      if (entries.count == 0) return;
      bitmap_for(entries.firsts[0], entries.firsts[0]);
    }
    entries = fill_bitmap(entries);
  }
}

// No stretch of the entries is dense enough for a bitmap, though one of their blocks may be.
template <class T>
void LeafWriter<T>::add_below_bitmap(Entries<T> entries) {
  if (!list_.favours_speed()) return add_to_list(entries);
  if (entries.are_keys()) return add_keys_below_bitmap(entries);
  while (entries.count > 0) {
    const Entries<T> runs = entries.first(std::min(entries.count, kMaxLeafRuns));
    if (might_be_keys(runs) && members_after_firsts(runs) < runs.count) {
      Scratch<T, 2 * kMaxLeafRuns> keys;
      add_keys_below_bitmap({keys, keys, expand_runs(runs, keys)});
    } else {
      if (bitmap_.is_open()) close_bitmap();
      add_to_list(runs);
    }
    entries = entries.skip(runs.count);
  }
}

template <class T>
void LeafWriter<T>::add_keys_below_bitmap(Entries<T> entries) {
  while (entries.count > 0) {
    if (bitmap_.is_open() && !bitmap_.holds(entries.firsts[0])) close_bitmap();
    if (!bitmap_.is_open() && !arrays_.is_near(entries.firsts[0])) {
      const std::size_t sparse = find_array_stretch(entries);
      add_to_list(entries.first(sparse));
      entries = entries.skip(sparse);
      if (entries.count == 0) return;
    }
    const T first = entries.firsts[0];
    const std::size_t count =
        count_up_to(entries.firsts, std::min(entries.count, kMostLowsInBlock), block_end(first));
    Scratch<Low, kMostLowsInBlock> lows;
    add(block_start(first), to_lows(entries.firsts, count, lows));
    entries = entries.skip(count);
  }
}

template <class T>
void LeafWriter<T>::add_to_list(Entries<T> entries) {
  if (entries.count == 0) return;
  if (arrays_.waiting() > 0) close_block();
  arrays_.flush_before_list();
  list_.add(entries);
}

template <class T>
void LeafWriter<T>::add(T block, Lows lows) {
  if (lows.empty()) return;
  const T first = block + lows.front();
  settle_held(first);
  if (bitmap_.is_open()) {
    if (bitmap_.holds(first)) return add_to_bitmaps(block, lows);
    close_bitmap();
  }
  if (arrays_.block() != block) close_block();
  if (arrays_.open_lows().size() + lows.size() > kMostLowsInBlock) {
    add_to_bitmaps(block, lows);
  } else {
    arrays_.add(block, lows);
  }
}

// Ends the array writer's open block. If its lows lie close together, they become a short bitmap
// leaf. bitmap_ must be closed.
template <class T>
void LeafWriter<T>::close_block() {
  const Lows open = arrays_.open_lows();
  if (open.empty()) return;
  IST_ASSERT(!bitmap_.is_open());
  const std::size_t words = open.back() / 64 - open.front() / 64 + 1;
  if (suits_bitmap(words, open.size()) && words * 64 < arrays_.open_runs() * kBitmapBitsPerRun) {
    Scratch<Low, kMostLowsInBlock> lows;
    std::ranges::copy(arrays_.take_back(0), lows);
    add_to_bitmaps(arrays_.block(), {lows, open.size()});
    close_bitmap();
  }
  arrays_.close_block();
}

template <class T>
Encoder<T>& LeafWriter<T>::flush_below_bitmap() {
  arrays_.flush();
  return list_.flush();
}

template <class T>
void LeafWriter<T>::add(const Leaf& leaf) {
  if (bitmap_.is_open() && !bitmap_.holds(offset(leaf.first))) close_bitmap();
  if (bitmap_.is_open() || should_join(leaf)) return add_decoded(leaf);
  close_block();
  Encoder<T>& encoder = flush_below_bitmap();
  if (held_) encoder.link(*held_);
  held_ = leaf;
}

// Whether to decode the leaf and join it with its neighbours, because it or the buffered members
// before it would otherwise be a small leaf. The bar is lower for an array leaf: joining one is
// only a copy, and headers would use up its small lead in size.
template <class T>
bool LeafWriter<T>::should_join(const Leaf& leaf) const {
  if (!arrays_.open_lows().empty() && arrays_.block() == block_start(offset(leaf.first)))
    return true;
  const std::size_t fresh = fresh_entries(leaf);
  const std::size_t small = leaf.encoding == Encoding::kArray ? fresh - fresh / 4 : fresh / 4;
  if (leaf.entries < small) return true;
  if (leaf.encoding == Encoding::kBitmap) return false;
  if (leaf.encoding == Encoding::kArray) return arrays_.waiting() > 0 && arrays_.waiting() < small;
  const std::size_t waiting = list_.waiting() + arrays_.waiting();
  return waiting > 0 && waiting < small && waiting + leaf.entries < fresh + fresh / 2;
}

template <class T>
void LeafWriter<T>::add_decoded(const Leaf& leaf) {
  settle_held(offset(leaf.first));  // first, since it may need the reader too
  reader_.reset(leaf);
  reader_.open();
  reader_.copy_to(*this, reader_.last());
}

// Called when more members follow the held leaf. If that leaf has room, it is decoded and joined
// with them; otherwise each append to a set would leave another small leaf.
template <class T>
void LeafWriter<T>::settle_held(T next) {
  if (!held_) return;
  const Leaf leaf = *held_;
  held_.reset();
  IST_ASSERT(offset(leaf.last) < next);
  const T last = offset(leaf.last);
  const bool takes_more = leaf.encoding == Encoding::kBitmap
                              ? next <= OpenBitmap<T>::end_of(last)
                              : leaf.entries < fresh_entries(leaf) ||
                                    (leaf.encoding == Encoding::kArray && next <= block_end(last));
  if (takes_more) return add_decoded(leaf);
  list_.flush().link(leaf);
  if (leaf.encoding == Encoding::kArray) arrays_.note_dense(block_start(last));
}

template <class T>
void LeafWriter<T>::add_keys(std::span<const Key> keys) {
  constexpr std::size_t kAtOnce = 512;
  Scratch<T, kAtOnce> offsets;
  const Key base = base_;
  for (std::size_t at = 0; at < keys.size(); at += kAtOnce) {
    const std::size_t count = std::min(kAtOnce, keys.size() - at);
    for (std::size_t i = 0; i < count; ++i)
      offsets[i] = static_cast<T>(distance(base, keys[at + i]));
    add({offsets, offsets, count});
  }
}

template <class T>
void LeafWriter<T>::add_runs(std::span<const Run> runs) {
  constexpr std::size_t kAtOnce = 256;
  Scratch<T, kAtOnce> firsts;
  Scratch<T, kAtOnce> lasts;
  for (std::size_t at = 0; at < runs.size(); at += kAtOnce) {
    const std::size_t count = std::min(kAtOnce, runs.size() - at);
    for (std::size_t i = 0; i < count; ++i) {
      firsts[i] = offset(runs[at + i].first);
      lasts[i] = offset(runs[at + i].last);
    }
    add({firsts, lasts, count});
  }
}

template <class T>
void LeafWriter<T>::finish() {
  if (bitmap_.is_open()) close_bitmap();
  close_block();
  Encoder<T>& encoder = flush_below_bitmap();
  if (held_) encoder.link(*held_);
  held_.reset();
}

template class LeafWriter<std::uint32_t>;
template class LeafWriter<std::uint64_t>;

}  // namespace ist
