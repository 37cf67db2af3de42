#include "leaf/codec/edit.h"

#include <algorithm>

#include "base/assert.h"
#include "leaf/codec/array.h"
#include "leaf/codec/lookup.h"

namespace ist {
namespace {

// With more keys, a merge is faster.
constexpr std::size_t kMostKeys = 16;

// An edited leaf may slowly come to suit another encoding or size. So the edit that takes its count
// past a multiple of this is left to a merge, which chooses anew.
constexpr std::size_t kMembersBetweenMerges = 64;

// A key that is new to the leaf, or that leaves it, and how many members lie below it.
struct Change {
  Key key;
  std::size_t position;
};

Byte* copy(const Byte* from, const Byte* end, Byte* out) { return std::copy(from, end, out); }

Byte* put_array(const Leaf& leaf, bool inserts, std::span<const Change> changes, Byte* out) {
  const StoredArray array(leaf);
  const auto* change = changes.data();
  for (std::size_t block = 1; block < leaf.blocks(); ++block, out += sizeof(std::uint16_t)) {
    const Key start = advance(block_start(leaf.first), block * kBlockKeys);
    while (change != changes.data() + changes.size() && change->key < start) ++change;
    const std::ptrdiff_t passed = change - changes.data();
    store(out, 0,
          static_cast<std::uint16_t>(array.members_in(block) + (inserts ? passed : -passed)));
  }
  std::size_t copied = 0;
  for (const auto& [key, position] : changes) {
    expect_intact(copied <= position, "a leaf's members do not ascend");
    out = copy(array.lows() + copied * sizeof(Low), array.lows() + position * sizeof(Low), out);
    copied = position + !inserts;
    if (!inserts) continue;
    store(out, 0, low_of(key));
    out += sizeof(Low);
  }
  return copy(array.lows() + copied * sizeof(Low), array.lows() + leaf.entries * sizeof(Low), out);
}

std::size_t bit_of(const Leaf& leaf, Key key) { return distance(word_start(leaf.first), key); }

Byte* put_bitmap(const Leaf& leaf, std::span<const Change> changes, Byte* out) {
  Byte* const end = std::copy_n(leaf.body().data(), leaf.words() * 8, out);
  for (const Change& change : changes) {
    const std::size_t bit = bit_of(leaf, change.key);
    out[bit / 8] ^= 1U << (bit % 8);
  }
  return end;
}

}  // namespace

std::optional<Leaf> edit_leaf(SetOp op, const Leaf& leaf, std::span<const Key> keys, Byte* out) {
  IST_ASSERT(ascends_strictly(keys));
  const bool is_array = leaf.encoding == Encoding::kArray;
  const bool inserts = op == SetOp::kUnion;
  if ((!is_array && leaf.encoding != Encoding::kBitmap) || (!inserts && op != SetOp::kExcept) ||
      keys.empty() || keys.size() > kMostKeys || keys.front() <= leaf.first ||
      keys.back() >= leaf.last) {
    return std::nullopt;
  }

  Change changes[kMostKeys];
  std::size_t count = 0;
  for (const Key key : keys) {
    const Position at =
        is_array ? StoredArray(leaf).find(key) : Position{0, leaf_contains(leaf, key)};
    if (at.found != inserts) changes[count++] = {key, at.rank - (is_array && at.found)};
  }
  if (count == 0) return leaf;
  const std::size_t members = inserts ? leaf.members + count : leaf.members - count;
  if (members / kMembersBetweenMerges != leaf.members / kMembersBetweenMerges ||
      (is_array && members > kMaxArrayKeys)) {
    return std::nullopt;
  }

  Leaf edited = leaf;
  edited.data = out;
  edited.members = members;
  edited.entries = static_cast<std::uint16_t>(members);
  Byte* body = put_leaf_header(edited, out);
  const Byte* end = is_array ? put_array(leaf, inserts, {changes, count}, body)
                             : put_bitmap(leaf, {changes, count}, body);
  edited.size = static_cast<std::uint16_t>(end - out);
  return edited;
}

}  // namespace ist
