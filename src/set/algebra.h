// Operators on whole sets. None expands a run into its members. If one operand is much smaller, the
// cost follows its size, and an intersection reads only the slices of the larger that it needs.
// merge/choice.h chooses the method.
#pragma once

#include <cstdint>

#include "merge/leaf_work.h"
#include "merge/merge_trees.h"
#include "tree/set.h"

namespace ist {

Set combine(SetOp op, const Set& a, const Set& b);

// The same, for a result that is likely to be stored next. It may be a DeferredTree, which keeps
// its operands in memory until its tree is needed.
Set combine_for_storing(SetOp op, const Set& a, const Set& b);

// The same, for operands that are used only once, like the results inside a formula. Such a tree
// takes a batch only where a stored one would.
Set combine_once(SetOp op, const Set& a, const Set& b, Build build);

// combine() where `a` is the tree of a map and `work`
// makes the leaves. `keys_of_b` is called only if `b` is small beside `a`.
Set combine_leaves(SetOp op, const Set& a, const Set& b, FunctionRef<Set()> keys_of_b,
                   const LeafWork& work);

// These build no result.
std::uint64_t intersection_size(const Set& a, const Set& b);
bool includes(const Set& superset, const Set& subset);
bool overlaps(const Set& a, const Set& b);

// The members in a range, or by position. Whole leaves are reused without being decoded.
Set within(const Set& set, Run range);
Set slice(const Set& set, std::uint64_t skip, std::uint64_t take);

// Throws Error(kOutOfRange) if a member would leave the range of keys.
Set shift(const Set& set, Key delta);

}  // namespace ist
