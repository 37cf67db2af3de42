#include "merge/small_sets.h"

#include <algorithm>

#include "base/assert.h"
#include "leaf/codec/lookup.h"
#include "leaf/entries.h"
#include "tree/builder.h"

namespace ist {
namespace {

std::size_t merge_small(SetOp op, std::span<const Key> a, std::span<const Key> b, Key* out) {
  const bool keep_a = keeps_left_only(op);
  const bool keep_b = keeps_right_only(op);
  const bool keep[] = {keeps_common(op), keep_a, keep_b};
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

Set combine_small(SetOp op, std::span<const Key> a, std::span<const Key> b) {
  IST_ASSERT(a.size() <= kMaxSmallMembers && b.size() <= kMaxSmallMembers);
  IST_ASSERT(ascends_strictly(a) && ascends_strictly(b));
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

}  // namespace ist
