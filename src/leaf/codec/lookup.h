// Questions about one key or one position in a leaf.
#pragma once

#include <cstdint>

#include "leaf/leaf.h"

namespace ist {

bool leaf_contains(const Leaf& leaf, Key key);

// The number of members <= key.
std::uint64_t leaf_rank(const Leaf& leaf, Key key);

// The position is below leaf.members.
Key leaf_select(const Leaf& leaf, std::uint64_t position);

// The keys ascend.
void leaf_contains_each(const Leaf& leaf, std::span<const Key> keys, bool* found);

// Whether that many lookups cost less than decoding the leaf.
bool cheaper_to_probe(const Leaf& leaf, std::size_t lookups);

}  // namespace ist
