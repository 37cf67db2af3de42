// Reading an array leaf: the lows of its members, block by block (docs/stored-format.md).
#pragma once

#include "leaf/entries.h"
#include "leaf/kernels/low_kernels.h"
#include "leaf/leaf.h"

namespace ist {

// An array leaf's body where it lies. It checks only what it follows, so a lookup costs O(log n).
class StoredArray {
 public:
  explicit StoredArray(const Leaf& leaf)
      : leaf_(leaf), ends_(leaf.body().data()), lows_(ends_ + (leaf.blocks() - 1) * sizeof(Low)) {}

  // The key lies within the leaf's bounds.
  Position find(Key key) const;
  // The same for ascending keys, but only whether each is a member.
  void find_each(std::span<const Key> keys, bool* found) const;
  // The position is below the number of members.
  Key select(std::size_t position) const;

  // How many members lie in the leaf's first `blocks` blocks.
  std::size_t members_in(std::size_t blocks) const {
    if (blocks == 0) return 0;
    return blocks == leaf_.blocks() ? leaf_.entries : load<std::uint16_t>(ends_, blocks - 1);
  }
  const Byte* lows() const { return lows_; }

 private:
  const Leaf& leaf_;
  const Byte* ends_;
  const Byte* lows_;
};

// A checked copy of an array leaf, which the kernels can rely on. Its offsets count from the start
// of the leaf's first block, and its positions from the first member.
class DecodedArray {
 public:
  // Throws Error(kDamaged).
  void decode(const Leaf& leaf);

  // How many members are <= the offset, which lies in one of the leaf's blocks.
  std::size_t count_up_to(std::uint32_t offset) const {
    const std::size_t block = offset / kBlockKeys;
    if (offset == block_end(offset)) return starts_[block + 1];
    return starts_[block] + ist::count_up_to(lows_ + starts_[block],
                                             starts_[block + 1] - starts_[block], low_of(offset));
  }

  // The member at a position, which is known not to be below `least`.
  std::uint32_t member(std::size_t position, std::uint32_t least) const {
    return block_of(position, least / kBlockKeys) * kBlockKeys + lows_[position];
  }

  // The members at these positions lie in one block.
  Lows lows(std::size_t begin, std::size_t end) const { return {lows_ + begin, lows_ + end}; }

  // Writes `origin` + the offset of each member at these positions.
  template <class T>
  void write_offsets(std::size_t begin, std::size_t end, T origin, T* out) const {
    for (std::size_t block = 0; begin < end;) {
      block = block_of(begin, block);
      const std::size_t stop = std::min<std::size_t>(end, starts_[block + 1]);
      to_offsets(lows(begin, stop), static_cast<T>(origin + block * kBlockKeys), out);
      out += stop - begin;
      begin = stop;
    }
  }

 private:
  std::size_t block_of(std::size_t position, std::size_t block) const {
    while (starts_[block + 1] <= position) ++block;
    return block;
  }

  std::uint16_t starts_[kMaxArrayBlocks + 1];  // the position at which each block starts
  Scratch<Low, kMaxArrayKeys> lows_;
};

}  // namespace ist
