// Which expressions need not be evaluated again while their inputs stay the same.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg {

// Whether, within one statement, the value depends only on the columns, parameters and sub-selects
// in the expression. A kind of node that is not known to behave so gives false.
bool is_repeatable(Node* expression);

// The same for any statement: it calls no STABLE function either.
bool is_immutable(Node* expression);

}  // namespace ist::pg
