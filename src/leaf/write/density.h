// Where a list of members is dense enough for a faster encoding than packed gaps.
#pragma once

#include <algorithm>

#include "base/tuning.h"
#include "leaf/entries.h"

namespace ist {

// Up to these sizes a bitmap is always chosen, since it is the fastest encoding.
inline constexpr std::size_t kBitmapBitsPerMember = 8;
inline constexpr std::size_t kBitmapBitsPerRun = 32;

// The greatest mean gap for which keys become an array leaf: 16 of them to a block.
inline constexpr std::size_t kArrayGap = kBlockKeys / 16;

// How many entries must be dense together to be worth a bitmap.
inline std::size_t bitmap_stretch() { return std::max<std::size_t>(tuning.leaf_keys / 4, 2); }

// Where the first stretch of so many entries starts whose mean gap lies within the bounds. Their
// count if there is none.
template <class T>
std::size_t find_stretch(Entries<T> entries, std::size_t stretch, std::size_t least_gap,
                         std::size_t greatest_gap) {
  for (std::size_t i = 0; i + stretch <= entries.count; i += stretch) {
    const T span = entries.lasts[i + stretch - 1] - entries.firsts[i];
    if (span >= stretch * least_gap && span < stretch * greatest_gap) return i;
  }
  return entries.count;
}

// These two searches pass over consecutive keys, which are best kept as runs.
template <class T>
std::size_t find_bitmap_stretch(Entries<T> entries) {
  return find_stretch(entries, bitmap_stretch(), 1,
                      entries.are_keys() ? kBitmapBitsPerMember : kBitmapBitsPerRun / 2);
}

template <class T>
std::size_t find_array_stretch(Entries<T> keys) {
  return find_stretch(keys, std::max<std::size_t>(tuning.leaf_keys / 8, 2), 2, kArrayGap);
}

// Whether a leaf's members would now be written in a faster encoding.
inline bool is_needlessly_slow(const Leaf& leaf) {
  return leaf.encoding == Encoding::kPacked && leaf.entries >= tuning.leaf_keys / 8 &&
         leaf.span() / leaf.entries < kArrayGap;
}

// Whether a leaf's members would take much less room in a slower encoding.
inline bool is_large_for_speed(const Leaf& leaf) {
  return leaf.encoding == Encoding::kArray ||
         (leaf.encoding == Encoding::kBitmap &&
          leaf.words() * 64 > leaf.members * kBitmapBitsPerMember);
}

}  // namespace ist
