// A set as its maximal runs: plainly right, and as cheap for 2^62 members as for one.
#pragma once

#include <vector>

#include "tree/set.h"

namespace ist::fuzz {

using Runs = std::vector<Run>;
using Count = unsigned __int128;

Runs runs_of(const Set& set);
Set set_of(Runs runs);

// From runs in any order, which may overlap.
Runs normalized(Runs runs);
Runs combined(SetOp op, const Runs& a, const Runs& b);
Count members_of(const Runs& runs);

}  // namespace ist::fuzz
