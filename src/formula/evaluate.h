// The members of an expression.
#pragma once

#include <cstdint>
#include <span>

#include "formula/expression.h"
#include "merge/merge_trees.h"

namespace ist {

// Each plans the expression, so only one may be called on it, once. The result may be an input.
Set evaluate(Expression& expression, const Term* root, Build build);
std::uint64_t count_members(Expression& expression, const Term* root);

// The same for kUnion, kIntersect or kXor on one set or more, which borrow nothing.
Set combine_many(SetOp op, std::span<const Set> sets, Build build = Build::kNow);
std::uint64_t count_combined(SetOp op, std::span<const Set> sets);

}  // namespace ist
