// The paper's flatten, merge and build, done leaf by leaf, on parallel ranges of keys.
#pragma once

#include <cstdint>

#include "tree/set.h"

namespace ist {

class Slabs;

// The operator on the members within a range, as a new ideal tree. Work O(bytes) at most; leaves
// that are not in the result are jumped over. With a sliced operand, it stays on this thread.
Set merge_trees(SetOp op, const Subtree& a, const Subtree& b, Run range = kAllKeys,
                Slabs* slabs = nullptr);

// The same on whole sets, but a large result may be a Draft.
Set draft_merged_trees(SetOp op, const Set& a, const Set& b);

// The size of that result, for kIntersect or kExcept. May stop once it has reached `enough`.
std::uint64_t count_merged_trees(SetOp op, const Subtree& a, const Subtree& b,
                                 std::uint64_t enough);

}  // namespace ist
