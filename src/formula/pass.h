// A term in one pass over its inputs, with no set in between.
#pragma once

#include <cstdint>

#include "formula/expression.h"
#include "merge/merge_trees.h"

namespace ist {

// The term is planned. These are right for any term, but their work grows with the blocks that its
// members touch, and their memory with its height. See suits_pass(). Parallel.
Set evaluate_in_one_pass(const Term& term, Build build);
std::uint64_t count_in_one_pass(const Term& term);

}  // namespace ist
