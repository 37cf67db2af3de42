// Changing a few members of one leaf, by copying the bytes around them.
#pragma once

#include <optional>
#include <span>

#include "leaf/kernels/kernels.h"
#include "leaf/leaf.h"

namespace ist {

// Room for any edited leaf.
inline constexpr std::size_t kMaxEditedLeafBytes =
    kMaxLeafHeaderBytes + (kMaxArrayBlocks + kMaxArrayKeys) * sizeof(Low);

// Inserts (kUnion) or deletes (kExcept) ascending keys, and writes the new leaf to `out`. Gives
// nothing where the leaf might need other bounds or another encoding, which takes a merge.
std::optional<Leaf> edit_leaf(SetOp op, const Leaf& leaf, std::span<const Key> keys, Byte* out);

}  // namespace ist
