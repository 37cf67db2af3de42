// The operators on small sets, which skip the tasks, the readers and the writer of a merge.
#pragma once

#include <span>

#include "tree/small_set.h"

namespace ist {

// Each operand has at most kMaxSmallMembers keys, which ascend.
Set combine_small(SetOp op, std::span<const Key> a, std::span<const Key> b);

// At least one of the leaves must be small.
Set intersect_small(const Leaf& a, const Leaf& b);
std::size_t count_common_small(const Leaf& a, const Leaf& b);

}  // namespace ist
