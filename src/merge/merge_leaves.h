// An operator on two ascending sequences of leaves, done leaf by leaf.
#pragma once

#include <cstdint>

#include "base/function_ref.h"
#include "leaf/leaf.h"
#include "leaf/write/encoder.h"

namespace ist {

// Gives the next leaf whose last member is at least `from`, or false at the end.
using LeafSource = FunctionRef<bool(Key from, Leaf& leaf)>;

struct LeafMerge {
  SetOp op;
  LeafSource a;
  LeafSource b;
  Run bounds;  // of all leaves that reach into the range
  Run range;   // of the keys to work on; within the bounds
};

// A leaf that overlaps no leaf of the other operand is not decoded: it is skipped, or the result
// points to it.
void merge_leaves(const LeafMerge& merge, LeafSink sink);

// The size of that result, for kIntersect or kExcept. May stop once it has reached `enough`.
std::uint64_t count_merged(const LeafMerge& merge, std::uint64_t enough);

}  // namespace ist
