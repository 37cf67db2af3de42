// Recognises the extension's objects in a query, and finds those that a plan needs. They have no
// fixed OIDs or schema, and the catalog may still be that of version 1.0.
#pragma once

#include <optional>

#include "pg/server/nodes.h"

namespace ist::pg {

// A test of whether an integer is in a set: `id <@ s`, `s @> id`, or a call of their functions.
struct Membership {
  Oid function;
  Node* integer;
  Node* set;
};

std::optional<Membership> as_membership(Node* expression);

// The test in `NOT id <@ set`, if the set is a constant.
std::optional<Membership> as_negated_constant_test(Node* expression);

bool is_set_type(Oid type);
bool is_map_type(Oid type);

// Whether anything in the expression calls a function that is not built in. This is all the work
// that is spent on most queries which do not use the extension.
bool calls_added_function(Node* expression);

bool is_implemented_by(Oid function, PGFunction implementation);

// Whether the user may call it. A cached plan is then made again for another user.
bool may_execute(PlannerInfo* root, Oid function);

struct OwnFunction {
  const char* name;
  PGFunction implementation;
};

// A call of one of the extension's functions, from the schema of its function `sibling`. Null if
// the catalog has none for exactly these arguments, or if the user may not execute it.
Node* call_of(PlannerInfo* root, Oid sibling, const OwnFunction& wanted, List* arguments);

// The test spelled as `integer <@ set`, or null if that operator is gone.
Node* as_contained_by(const Membership& test);

}  // namespace ist::pg
