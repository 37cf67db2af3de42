#include "tree/search.h"

#include "leaf/codec/lookup.h"
#include "tree/node.h"

namespace ist {

namespace {

constexpr std::size_t kCacheLine = 64;

// Always inlined: GCC thinks that a function which only prefetches has no effect, and drops calls.
[[gnu::always_inline]] inline void prefetch(Bytes bytes) {
  for (std::size_t at = 0; at < bytes.size(); at += kCacheLine) __builtin_prefetch(&bytes[at]);
  __builtin_prefetch(&bytes.back());
}

// A lookup reads a leaf's header, then its samples, then one stride of its gaps. These would be
// three cache misses in a row, so all are prefetched at once. Interpolation guesses the
// stride.
[[gnu::always_inline]] inline void prefetch_leaf(const NodeHeader& parent, std::size_t child,
                                                 Bytes leaf, Key key) {
  __builtin_prefetch(leaf.data());
  prefetch(leaf.last(leaf.size() / 64 + 1));
  const Key limit = child + 1 < parent.fanout() ? parent.rep(child + 1) : parent.bounds().last;
  const auto magnitude = [&](Key to) {
    return static_cast<float>(static_cast<Key>(distance(parent.rep(child), to) / 2));
  };
  const float share = std::min(magnitude(key) / (magnitude(limit) + 1), 1.0F);
  const auto guess =
      static_cast<std::size_t>(static_cast<int>(share * static_cast<float>(leaf.size() - 1)));
  if (parent.members_before(child + 1) - parent.members_before(child) > kMaxLeafKeys) {
    // A bitmap or an array.
    prefetch(leaf.subspan(guess - std::min(guess, kCacheLine))
                 .first(std::min(2 * kCacheLine, leaf.size() - guess)));
    return;
  }
  // A full leaf has eight strides. The guess is mostly within a third of one.
  const std::size_t stride = leaf.size() / 8 + 1;
  const auto stride_start = [&](std::size_t at) {
    return static_cast<unsigned>(at) / static_cast<unsigned>(stride) * stride;
  };
  const std::size_t begin = stride_start(guess - std::min(guess, stride / 3));
  const std::size_t end =
      std::min(stride_start(guess + stride / 3) + stride + kCacheLine, leaf.size());
  prefetch(leaf.subspan(begin, end - begin));
}

// The hot path of a membership test in WHERE. It validates only the fields that it follows.
bool flat_contains(Bytes at, Key key) {
  std::optional<Key> rep;
  while (at[0] == NodeLayout::kTag) {
    const NodeHeader node = NodeHeader::of_flat(at.data(), at.size());
    const std::size_t child = node.interpolation_search(key);
    const auto [begin, end] = node.extent_of(child, at.size());
    at = at.subspan(begin, end - begin);
    rep = node.rep(child);
    if (node.height() == 2) {
      prefetch_leaf(node, child, at.first(std::min(at.size(), kMaxLeafBytes)), key);
    } else if (node.height() == 3) {
      prefetch(at.first(std::min(at.size(), 5 * kCacheLine)));
    }
  }
  const Leaf leaf = parse_leaf(at);
  expect_intact(rep.value_or(leaf.first) == leaf.first,
                "a leaf does not start at its representative");
  return leaf_contains(leaf, key);
}

}  // namespace

bool contains(const Set& set, Key key) {
  Subtree at = set.root();
  while (at.state != Subtree::State::kFlat) {
    if (at.empty()) return false;
    const Opened opened = open(at);
    if (opened.is_leaf) return leaf_contains(opened.leaf, key);
    if (key < opened.bounds().first || key > opened.bounds().last) return false;
    at = opened.node.child(opened.node.interpolation_search(key));
  }
  return flat_contains(at.bytes(), key);
}

std::uint64_t rank(const Set& set, Key key) {
  if (set.empty()) return 0;
  std::uint64_t before = 0;
  Opened at = open(set.root());
  while (!at.is_leaf) {
    const Run bounds = at.node.bounds();
    if (key < bounds.first) return before;
    if (key >= bounds.last) return before + at.node.summary().members;
    const std::size_t child = at.node.interpolation_search(key);
    before += at.node.members_before(child);
    if (!at.node.has_child(child)) return before;
    at = at.node.open_child(child);
  }
  return before + leaf_rank(at.leaf, key);
}

std::uint64_t count_within(const Set& set, Run range) {
  const std::uint64_t below = range.first == kMinKey ? 0 : rank(set, range.first - 1);
  const std::uint64_t through = rank(set, range.last);
  return through - std::min(below, through);
}

Key select(const Set& set, std::uint64_t position) {
  Opened at = open(set.root());
  expect_intact(position < at.summary().members, "its ranks pass its size");
  while (!at.is_leaf) {
    const std::size_t child = at.node.child_with_position(position);
    position -= at.node.members_before(child);
    at = at.node.open_child(child);
  }
  return leaf_select(at.leaf, position);
}

std::optional<Key> successor(const Set& set, Key key) {
  const std::uint64_t position = rank(set, key);
  if (position == set.cardinality()) return std::nullopt;
  const Key member = select(set, position);
  expect_intact(member > key, "its ranks do not match its members");
  return member;
}

std::optional<Key> predecessor(const Set& set, Key key) {
  const std::uint64_t below = key == kMinKey ? 0 : rank(set, key - 1);
  if (below == 0) return std::nullopt;
  const Key member = select(set, below - 1);
  expect_intact(member < key, "its ranks do not match its members");
  return member;
}

}  // namespace ist
