#include "tree/small_set.h"

#include "base/assert.h"
#include "leaf/codec/decode.h"

namespace ist {

SmallSet::SmallSet(const Leaf& leaf) : count_(leaf.members) {
  IST_ASSERT(is_small(leaf));
  if (leaf.members <= 2) {
    keys_[0] = leaf.first;
    keys_[1] = leaf.last;
    return;
  }
  if (leaf.encoding == Encoding::kPacked) {
    decode_keys(leaf, 0, keys_);
    return;
  }
  Scratch<std::uint64_t, kMaxSmallMembers> firsts;
  Scratch<std::uint64_t, kMaxSmallMembers> lasts;
  decode_runs(leaf, 0, firsts, lasts);
  std::uint64_t* out = keys_;
  for (std::size_t i = 0; i < leaf.entries; ++i) {
    for (std::uint64_t key = firsts[i]; key != lasts[i] + 1; ++key) *out++ = key;
  }
}

}  // namespace ist
