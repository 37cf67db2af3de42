// The paper's parallel flatten.
#pragma once

#include "tree/leaf_list.h"
#include "tree/subtree.h"

namespace ist {

// Lists the leaves of a subtree that is in memory, in order and without decoding them. A scan of
// the children's sizes tells each where its leaves go. Work O(leaves).
void flatten(const Subtree& subtree, LeafList& list);

}  // namespace ist
