#include "set/combine_many.h"

#include <algorithm>

#include "base/assert.h"
#include "parallel/cancel.h"
#include "set/algebra.h"
#include "set/member_bits.h"
#include "tree/node.h"

namespace ist {
namespace {

// Sets are combined in one bitmap if it is at most this many times as large as they are.
constexpr std::uint64_t kBitmapBytesPerInputByte = 8;

// The two smallest first, as in Huffman's code, so that the large sets are merged least often.
Set combine_in_pairs(SetOp op, std::span<OwnedSet> sets) {
  const auto larger = [](const Set& a, const Set& b) {
    return a.approximate_bytes() > b.approximate_bytes();
  };
  std::ranges::make_heap(sets, larger);
  while (sets.size() > 1) {
    parallel::poll_cancel();
    std::ranges::pop_heap(sets, larger);
    const Set smallest = std::exchange(sets.back(), OwnedSet());
    sets = sets.first(sets.size() - 1);
    std::ranges::pop_heap(sets, larger);
    sets.back() = combine(op, sets.back(), smallest).owned();
    std::ranges::push_heap(sets, larger);
  }
  return sets.front();
}

}  // namespace

Set combine_many(SetOp op, std::span<OwnedSet> sets) {
  IST_ASSERT(keeps_right_only(op) && !sets.empty());
  if (sets.size() <= 2) return combine_in_pairs(op, sets);
  Run bounds = sets.front().bounds();
  std::uint64_t bytes = 0;
  std::uint64_t run_words = 0;  // a long run is small when stored, but fills many words
  for (const Set& set : sets) {
    const Summary summary = summarize(set.root());
    bounds = {std::min(bounds.first, summary.bounds.first),
              std::max(bounds.last, summary.bounds.last)};
    bytes += set.approximate_bytes();
    run_words += std::min(summary.members / 64, kMaxStoredBytes);
  }
  const std::uint64_t bitmap_bytes = MemberBits::bytes_for(bounds);
  if (bitmap_bytes > kBitmapBytesPerInputByte * bytes || bitmap_bytes > kMaxStoredBytes / 8 ||
      run_words > 4 * bytes) {
    return combine_in_pairs(op, sets);
  }
  // Each member is touched once, whatever the number of sets.
  MemberBits bits(bounds);
  bits.apply(op == SetOp::kUnion ? BitOp::kOr : BitOp::kXor, sets);
  return bits.to_set();
}

}  // namespace ist
