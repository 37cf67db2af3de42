#include "formula/stripe.h"

#include <algorithm>
#include <cstring>

#include "base/assert.h"
#include "base/ranges.h"
#include "leaf/codec/reader.h"

namespace ist {
namespace {

constexpr std::size_t kWordsInVector = kVectorBytes / sizeof(std::uint64_t);

std::uint64_t* aligned(std::uint64_t* words) {
  return words + -reinterpret_cast<std::uintptr_t>(words) % kVectorBytes / sizeof(*words);
}

}  // namespace

Stripe::Stripe(std::size_t most_blocks)
    : room_(most_blocks * kMaxLeafWords + kWordsInVector),
      words_(aligned(room_.data())),
      in_use_(most_blocks) {}

void Stripe::reset(Run keys) {
  IST_ASSERT(keys.first == block_start(keys.first) && keys.last == block_end(keys.last));
  keys_ = keys;
  blocks_ = block_of(keys.last) + 1;
  blocks_in_use_ = 0;
  std::ranges::fill(in_use_.first(blocks_), 0);
}

// Whether any block of the keys is in use, or whether any is not.
bool Stripe::has_block(bool in_use, Run keys) const {
  if (blocks_in_use_ == blocks_) return in_use;
  const std::size_t first = block_of(keys.first);
  return std::memchr(&in_use_[first], in_use ? 1 : 0, block_of(keys.last) - first + 1) != nullptr;
}

inline void Stripe::use(std::size_t block) {
  if (in_use_[block] != 0) return;
  std::fill_n(words_of(block), kMaxLeafWords, 0);
  in_use_[block] = 1;
  ++blocks_in_use_;
}

void Stripe::stop_using(std::size_t block) {
  in_use_[block] = 0;
  --blocks_in_use_;
}

void Stripe::apply(BitOp op, const Leaf& leaf, const Stripe* wanted) {
  IST_ASSERT(op != BitOp::kAnd);
  const Run part = overlap(keys_, {leaf.first, leaf.last});
  if (wanted != nullptr && !wanted->has_block(/*in_use=*/true, part)) return;

  // A union of many dense sets fills up, and then later leaves need not be decoded.
  const bool is_cheap_to_test = distance(part.first, part.last) / 64 <= 4U * leaf.size;
  if (op == BitOp::kOr && is_cheap_to_test && !has_block(/*in_use=*/false, part) &&
      Bitmap<std::uint64_t>{words_, 0}.has_all(distance(keys_.first, part.first),
                                               distance(keys_.first, part.last))) {
    return;
  }
  with_offsets_for(hull(keys_, {leaf.first, leaf.last}), [&]<class T>(T /*offset*/, Key base) {
    LeafReader<T> reader(base);
    reader.reset(leaf, keys_);
    reader.open();
    if (!reader.done()) apply(op, reader, static_cast<T>(distance(base, keys_.first)), wanted);
  });
}

// Most bitmap leaves fill one block, which then need not be cleared first.
bool Stripe::copy_to_unused_block(const Leaf& bitmap) {
  if (bitmap.blocks() != 1 || in_use_[block_of(bitmap.first)] != 0) return false;
  const std::size_t block = block_of(bitmap.first);
  std::uint64_t* const words = words_of(block);
  std::uint64_t* const first = words + low_of(bitmap.first) / 64;
  std::fill(words, first, 0);
  std::memcpy(first, bitmap.body().data(), bitmap.words() * sizeof(*words));
  std::fill(first + bitmap.words(), words + kMaxLeafWords, 0);
  in_use_[block] = 1;
  ++blocks_in_use_;
  return true;
}

// `start` is the offset of the stripe's first key.
template <class T>
void Stripe::apply(BitOp op, LeafReader<T>& leaf, T start, const Stripe* wanted) {
  const Bitmap<T> bitmap{words_, start};
  const auto use_blocks = [&](T first, T last) {
    for (T block = (first - start) / kBlockKeys; block <= (last - start) / kBlockKeys; ++block)
      use(block);
  };
  if (leaf.is_array()) {
    leaf.take_blocks(leaf.last(), [&](T first, Lows lows) {
      const std::size_t block = (first - start) / kBlockKeys;
      if (lows.empty() || (wanted != nullptr && wanted->in_use_[block] == 0)) return;
      use(block);
      bitmap.apply(op, first, lows);
    });
  } else if (leaf.is_bitmap()) {
    if (op != BitOp::kAndNot && copy_to_unused_block(leaf.leaf())) return;
    use_blocks(leaf.from(), leaf.last());
    leaf.apply_to(bitmap, op, leaf.last());
  } else {
    const Entries<T> entries = leaf.entries_up_to(leaf.last());
    for (std::size_t i = 0; i < entries.count && blocks_in_use_ < blocks_; ++i)
      use_blocks(entries.firsts[i], entries.lasts[i]);
    bitmap.apply(op, entries);
  }
}

void Stripe::apply(BitOp op, const Stripe& other) {
  IST_ASSERT(keys_ == other.keys_);
  const BitmapKernels<std::uint32_t>& kernels = bitmap_kernels<std::uint32_t>();
  const bool only_removes = op == BitOp::kAnd || op == BitOp::kAndNot;
  for (std::size_t block = 0; block < blocks_; ++block) {
    if (only_removes && in_use_[block] == 0) continue;
    if (other.in_use_[block] == 0) {
      if (op == BitOp::kAnd) stop_using(block);
      continue;
    }
    use(block);
    std::uint64_t* words = words_of(block);
    kernels.apply_words(op, other.bytes_of(block), kMaxLeafWords, words);
    if (only_removes && std::all_of(words, words + kMaxLeafWords, std::logical_not()))
      stop_using(block);
  }
}

std::uint64_t Stripe::count() const {
  const BitmapKernels<std::uint32_t>& kernels = bitmap_kernels<std::uint32_t>();
  std::uint64_t members = 0;
  for (std::size_t block = 0; block < blocks_; ++block) {
    if (in_use_[block] != 0) members += kernels.count_members(bytes_of(block), kMaxLeafWords);
  }
  return members;
}

}  // namespace ist
