#include "tree/small_set.h"

#include <algorithm>

#include "base/tuning.h"
#include "leaf/codec/decode.h"
#include "leaf/codec/lookup.h"
#include "leaf/entries.h"
#include "leaf/write/encoder.h"
#include "tree/builder.h"

namespace ist {
namespace {

// An upper bound on the size of a leaf with that many keys.
constexpr std::size_t bytes_for(std::size_t keys) {
  return kMaxLeafHeaderBytes + (keys + 1) * sizeof(Key);
}

std::size_t merge_small(SetOp op, std::span<const Key> a, std::span<const Key> b, Key* out) {
  const bool keep_a = op != SetOp::kIntersect;
  const bool keep_b = op == SetOp::kUnion || op == SetOp::kXor;
  const bool keep_both = op == SetOp::kUnion || op == SetOp::kIntersect;
  const bool keep[] = {keep_both, keep_a, keep_b};
  std::size_t i = 0;
  std::size_t j = 0;
  std::size_t count = 0;
  while (i < a.size() && j < b.size()) {
    const std::size_t a_less = a[i] < b[j];
    const std::size_t b_less = b[j] < a[i];
    out[count] = std::min(a[i], b[j]);
    count += keep[a_less + 2 * b_less];
    i += 1 - b_less;
    j += 1 - a_less;
  }
  for (; keep_a && i < a.size(); ++i) out[count++] = a[i];
  for (; keep_b && j < b.size(); ++j) out[count++] = b[j];
  return count;
}

// The commonest change. Unlike in a merge, no step waits for the one before it.
std::size_t insert_one(std::span<const Key> keys, Key key, Key* out) {
  std::size_t below = 0;
  bool found = false;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    below += keys[i] < key;
    found |= keys[i] == key;
    out[i + ((keys[i] > key) & !found)] = keys[i];
  }
  out[below] = key;
  return keys.size() + !found;
}

// The members of the smaller leaf are looked up in the other.
std::size_t find_common(const Leaf& a, const Leaf& b, Key* out) {
  const bool a_first = is_small(a) && (!is_small(b) || a.members <= b.members);
  const Leaf& other = a_first ? b : a;
  const SmallSet small(a_first ? a : b);
  std::size_t count = 0;
  for (const Key key : small.keys()) {
    out[count] = key;
    count += key >= other.first && key <= other.last;
  }
  if (count == 0) return 0;
  bool found[kMaxSmallMembers];
  if (is_small(other)) {
    const SmallSet others(other);
    for (std::size_t i = 0; i < count; ++i)
      found[i] =
          others.keys()[count_up_to(others.keys().data(), others.keys().size(), out[i]) - 1] ==
          out[i];
  } else {
    leaf_contains_each(other, {out, count}, found);
  }
  std::size_t kept = 0;
  for (std::size_t i = 0; i < count; ++i) {
    out[kept] = out[i];
    kept += found[i];
  }
  return kept;
}

}  // namespace

SmallSet::SmallSet(const Leaf& leaf) : count_(leaf.members) {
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

Set combine_small(SetOp op, std::span<const Key> a, std::span<const Key> b) {
  Key keys[2 * kMaxSmallMembers];
  const bool inserts_one = op == SetOp::kUnion && b.size() == 1;
  return build_from_sorted(
      {keys, inserts_one ? insert_one(a, b[0], keys) : merge_small(op, a, b, keys)});
}

Set intersect_small(const Leaf& a, const Leaf& b) {
  Key keys[kMaxSmallMembers];
  return build_from_sorted({keys, find_common(a, b, keys)});
}

std::size_t count_common_small(const Leaf& a, const Leaf& b) {
  Key keys[kMaxSmallMembers];
  return find_common(a, b, keys);
}

std::optional<Set> build_small(std::span<const Key> keys) {
  if (keys.size() > std::min(2 * kMaxSmallMembers, tuning.leaf_keys)) return std::nullopt;
  const auto* offsets = reinterpret_cast<const std::uint64_t*>(keys.data());
  Scratch<std::uint64_t, 2 * kMaxSmallMembers> gaps;
  std::uint64_t any_bits = 0;
  std::size_t neighbours = 0;
  for (std::size_t i = 0; i + 1 < keys.size(); ++i) {
    gaps[i] = offsets[i + 1] - offsets[i];
    any_bits |= gaps[i];
    neighbours += gaps[i] == 1;
  }
  // Mostly consecutive keys are smaller as runs. With only a few, packed is as small and faster.
  if (2 * neighbours >= keys.size() && neighbours >= 8) return std::nullopt;

  Byte bytes[bytes_for(2 * kMaxSmallMembers) + kVectorBytes];
  const Leaf leaf =
      PackedLeaf<std::uint64_t>({offsets, keys.size()}, gaps, any_bits).write(0, bytes);
  Ref<SharedBytes> owner = SharedBytes::allocate(leaf.size);
  std::memcpy(owner->data(), bytes, leaf.size);
  return Set(std::move(owner));
}

}  // namespace ist
