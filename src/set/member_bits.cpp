#include "set/member_bits.h"

#include <algorithm>

#include "base/assert.h"
#include "base/tuning.h"
#include "leaf/codec/reader.h"
#include "parallel/parallel_for.h"
#include "tree/cursor.h"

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

}  // namespace

MemberBits::MemberBits(const ResidentSet& set)
    : range_(set.bounds()), base_(base_for(range_)), words_(distance(base_, range_.last) / 64 + 1) {
  IST_ASSERT(bytes_for(range_) <= kMaxStoredBytes / 8);
  std::ranges::fill(words_, 0);
  const std::size_t blocks = parallel::range_count(words_.size(), kMaxLeafWords);
  const std::size_t tasks = 1 + set.approximate_bytes() / tuning.task_bytes;
  const auto set_bits = [&]<class T>(LeafReader<T>& reader, T start) {
    reader.open();
    if (!reader.done()) reader.apply_to({words_.data(), start}, BitOp::kOr, reader.last());
  };
  parallel::for_ranges(
      blocks, parallel::range_count(blocks, tasks), [&](std::size_t begin, std::size_t end) {
        const Run part{advance(base_, begin * kBlockKeys),
                       std::min(advance(base_, end * kBlockKeys - 1), range_.last)};
        for_each_leaf_in(set, part, base_, set_bits);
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

}  // namespace ist
