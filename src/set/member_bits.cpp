#include "set/member_bits.h"

#include <algorithm>

#include "base/assert.h"
#include "leaf/codec/reader.h"
#include "leaf/write/writer.h"
#include "parallel/cancel.h"
#include "parallel/parallel_for.h"
#include "tree/cursor.h"
#include "tree/ideal.h"
#include "tree/leaf_list.h"

namespace ist {
namespace {

// Calls visit(reader, bitmap's offset) with an unopened reader on each leaf that reaches into the
// range. A leaf may start before `base`, so the reader counts from a base of its own.
template <class Visit>
void for_each_leaf_in(const Set& set, Run range, Key base, const Visit& visit) {
  const Opened root = open(set.root());
  const Run bounds{std::min(root.bounds().first, base), std::max(root.bounds().last, range.last)};
  with_offsets_for(bounds, [&]<class T>(T /*offset*/, Key own_base) {
    LeafReader<T> reader(own_base);
    Cursor cursor(root);
    for (Leaf leaf; cursor.next(range.first, leaf) && leaf.first <= range.last;) {
      expect_intact(bounds.first <= leaf.first && leaf.last <= bounds.last,
                    "a leaf lies outside its tree's bounds");
      reader.reset(leaf, range);
      visit(reader, static_cast<T>(distance(own_base, base)));
    }
  });
}

// How many of the members that are left in an open leaf have their bit set.
template <class T>
std::uint64_t count_in_leaf(LeafReader<T>& leaf, StoredBits<T> bits) {
  if (leaf.is_bitmap()) return bits.count_common(leaf.bits(), leaf.from(), leaf.last());
  std::uint64_t count = 0;
  if (leaf.is_array()) {
    const LowKernels& kernels = low_kernels();
    leaf.take_blocks(leaf.last(), [&](T block, Lows lows) {
      count += kernels.count_set(lows, bits.words, word_in_block(bits.start, block));
    });
    return count;
  }
  const Entries<T> entries = leaf.entries_up_to(leaf.last());
  if (entries.are_keys()) {
    for (std::size_t i = 0; i < entries.count; ++i) count += bits.has(entries.firsts[i]);
  } else {
    for (std::size_t i = 0; i < entries.count; ++i)
      count += bits.count(entries.firsts[i], entries.lasts[i]);
  }
  return count;
}

// Each task opens every set, and shares the leaves at its two ends with its neighbours.
std::size_t tasks_for(std::span<const OwnedSet> sets) {
  constexpr std::size_t kBytesPerSetAndTask = 8 << 10;
  std::size_t bytes = 0;
  for (const Set& set : sets) bytes += set.approximate_bytes();
  return 1 + std::min(bytes / tuning.task_bytes, bytes / sets.size() / kBytesPerSetAndTask);
}

}  // namespace

MemberBits::MemberBits(Run range)
    : range_(range), base_(base_for(range)), words_(distance(base_, range.last) / 64 + 1) {
  IST_ASSERT(range.first <= range.last && bytes_for(range) <= kMaxStoredBytes / 8);
  std::ranges::fill(words_, 0);
}

void MemberBits::apply(BitOp op, std::span<const OwnedSet> sets) {
  IST_ASSERT(op == BitOp::kOr || op == BitOp::kXor);
  const std::size_t blocks = parallel::range_count(words_.size(), kMaxLeafWords);
  const std::size_t grain = parallel::range_count(blocks, tasks_for(sets));
  parallel::for_ranges(blocks, grain, [&](std::size_t begin, std::size_t end) {
    const Run part{advance(base_, begin * kBlockKeys),
                   std::min(advance(base_, end * kBlockKeys - 1), range_.last)};
    for (const Set& set : sets) {
      apply_within(op, set, part);
      parallel::poll_cancel();
    }
  });
}

void MemberBits::apply_within(BitOp op, const Set& set, Run part) {
  for_each_leaf_in(set, part, base_, [&]<class T>(LeafReader<T>& reader, T start) {
    const Bitmap<T> bitmap{words_.data(), start};
    const bool cheap_to_test = reader.leaf().span() / 64 <= 4U * reader.leaf().size;
    if (op == BitOp::kOr && cheap_to_test && bitmap.has_all(reader.from(), reader.last())) return;
    reader.open();
    if (!reader.done()) reader.apply_to(bitmap, op, reader.last());
  });
}

std::uint64_t MemberBits::count_common(const Set& set) const {
  std::uint64_t count = 0;
  for_each_leaf_in(set, range_, base_, [&]<class T>(LeafReader<T>& reader, T start) {
    reader.open();
    if (!reader.done())
      count += count_in_leaf<T>(reader, {reinterpret_cast<const Byte*>(words_.data()), start});
  });
  return count;
}

Set MemberBits::to_set() const {
  using Offset = std::uint32_t;
  LeafList list(words_.size() * 8);
  const std::size_t grain = tuning.leaf_words * (tuning.task_bytes / 8 / tuning.leaf_words + 1);
  list.fill(parallel::range_count(words_.size(), grain), [&](std::size_t task, LeafSink sink) {
    const std::size_t end = std::min((task + 1) * grain, words_.size());
    LeafWriter<Offset> writer(base_, sink);
    writer.add({reinterpret_cast<const Byte*>(words_.data()), 0},
               static_cast<Offset>(task * grain * 64), static_cast<Offset>(end * 64 - 1));
    writer.finish();
  });
  return build_ideal(list.leaves());
}

}  // namespace ist
