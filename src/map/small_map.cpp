#include "map/small_map.h"

#include <algorithm>

#include "base/shared_bytes.h"
#include "map/writer.h"

namespace ist {

std::optional<Leaf> small_leaf_of(const Set& tree) {
  constexpr std::size_t kMostBytes = 1024;
  if (tree.empty() || tree.approximate_bytes() > kMostBytes) return std::nullopt;
  const Opened root = open(tree.root());
  return is_small(root) ? std::optional(root.leaf) : std::nullopt;
}

SmallMap::SmallMap(const Leaf& leaf) : SmallMap(MapLeaf::of(leaf)) {}

SmallMap::SmallMap(const MapLeaf& leaf) : keys_(leaf.keys) {
  if (!leaf.grouped) {
    leaf.values.decode(values_);
    return;
  }
  const std::size_t groups = leaf.values.count();
  expect_intact(groups <= leaf.keys.members, "a leaf's groups do not match its count");
  Scratch<Value, kMaxSmallMembers> shared;
  Scratch<Value, kMaxSmallMembers> sizes;
  leaf.values.decode(shared);
  leaf.decode_group_sizes(sizes);
  Value* next = values_;
  for (std::size_t i = 0; i < groups; ++i) next = std::fill_n(next, sizes[i], shared[i]);
}

Map SmallMapWriter::finish() const {
  if (count_ == 0) return {};
  const auto* offsets = reinterpret_cast<const std::uint64_t*>(keys_);
  Scratch<std::uint64_t, kMostKeys> gaps;
  std::uint64_t any_bits = 0;
  for (std::size_t i = 0; i + 1 < count_; ++i) {
    gaps[i] = offsets[i + 1] - offsets[i];
    any_bits |= gaps[i];
  }
  LeafRoom room;
  const Leaf keys = PackedLeaf<std::uint64_t>({offsets, count_}, gaps, any_bits).write(0, room);
  const std::size_t size = put_values({values_, count_}, nullptr, room + keys.size) - room;
  Ref<SharedBytes> owner = SharedBytes::allocate(size);
  std::memcpy(owner->data(), room, size);
  return Map(Set(std::move(owner)));
}

}  // namespace ist
