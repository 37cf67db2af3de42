// The paper's flatten, merge and build, done leaf by leaf, on parallel ranges of keys.
#pragma once

#include <cstdint>

#include "merge/leaf_work.h"
#include "merge/operand.h"
#include "tree/set.h"

namespace ist {

class SubtreePacker;

// Applies the operator to the members within a range, and gives a new ideal tree. Work O(bytes) at
// most; leaves that are not in the result are skipped. With a sliced operand it uses no threads.
Set merge_trees(SetOp op, const Subtree& a, const Subtree& b, Run range = kAllKeys,
                SubtreePacker* packer = nullptr, const LeafWork& work = kSetWork);

// Whether a large result may be a DeferredTree.
enum class Build : std::uint8_t { kNow, kWhenNeeded };

// The same on whole sets, which may be streamed.
Set merge_sets(SetOp op, MergeOperand a, MergeOperand b, Build build,
               const LeafWork& work = kSetWork);

// The size of that result, for kIntersect or kExcept. May stop once it has reached `enough`.
std::uint64_t count_merged_sets(SetOp op, MergeOperand a, MergeOperand b, std::uint64_t enough);

}  // namespace ist
