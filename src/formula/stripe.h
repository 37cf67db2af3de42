// A stripe: a few neighbouring blocks of keys, as a bitmap that stays in the cache.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/memory.h"
#include "leaf/kernels/kernels.h"
#include "leaf/leaf.h"
#include "leaf/write/writer.h"

namespace ist {

// A block is cleared only when it gets its first members. Until then it is not "in use", and costs
// nothing.
//
// Where a function takes `wanted`, that stripe has the same keys, and only the blocks that it has
// in use need come out right. Null wants all.
class Stripe {
 public:
  explicit Stripe(std::size_t most_blocks);

  // Empties it. The keys are whole blocks.
  void reset(Run keys);

  Run keys() const { return keys_; }
  bool is_unused() const { return blocks_in_use_ == 0; }

  // The operator is not kAnd, and the leaf reaches into the stripe.
  void apply(BitOp op, const Leaf& leaf, const Stripe* wanted);
  void apply(BitOp op, const Stripe& other);

  std::uint64_t count() const;
  template <class T>
  void write(LeafWriter<T>& writer, Key base) const {
    for (std::size_t block = 0; block < blocks_; ++block) {
      if (in_use_[block] == 0) continue;
      const auto first = static_cast<T>(distance(base, keys_.first) + block * kBlockKeys);
      writer.add(StoredBits<T>{bytes_of(block), first}, first, block_end(first));
    }
  }

 private:
  template <class T>
  void apply(BitOp op, LeafReader<T>& leaf, T start, const Stripe* wanted);

  bool copy_to_unused_block(const Leaf& bitmap);

  std::size_t block_of(Key key) const { return distance(keys_.first, key) / kBlockKeys; }
  std::uint64_t* words_of(std::size_t block) const { return words_ + block * kMaxLeafWords; }
  const Byte* bytes_of(std::size_t block) const {
    return reinterpret_cast<const Byte*>(words_of(block));
  }
  bool has_block(bool in_use, Run keys) const;
  void use(std::size_t block);
  void stop_using(std::size_t block);

  Buffer<std::uint64_t> room_;
  std::uint64_t* words_;  // in room_, at the start of a cache line
  Buffer<Byte> in_use_;   // 0 or 1 for each block
  Run keys_{0, 0};
  std::size_t blocks_ = 0;
  std::size_t blocks_in_use_ = 0;
};

}  // namespace ist
