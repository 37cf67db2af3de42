// Lets an index serve `id <@ set` under row security and in security_barrier views.
//
// There an index meets rows that the user may not see, so no error may depend on them. The operator
// is not LEAKPROOF, since one can: its set may be a column of the row, or be read only where the
// row's id leads, and either may be damaged or exhaust memory. A test is safe only if its set does
// not come from the row, and has been read and checked whole beforehand. A set scan does that, and
// so does ist_leakproof_member().
#pragma once

#include "pg/server/nodes.h"

extern "C" {
#include <nodes/supportnodes.h>
}

namespace ist::pg {

bool is_leakproof_member(Oid function);

// Whether a clause that an index checks would meet rows that the user may not see.
bool must_not_leak(const RestrictInfo& clause, const RelOptInfo& table);

// Lets PostgreSQL match the table's membership clauses to indexes for a set scan. Returns those
// that demote() must restore, since as filters they still have to wait for the policies.
List* promote_memberships(RelOptInfo* table);
void demote(List* clauses);

// For other scans: runs the search with leakproof stand-ins for the tests that need them, if any.
void search_with_leakproof_tests(PlannerInfo* root, RelOptInfo* table, FunctionRef<void()> search);

// The leakproof test in place of one on a column of a security_barrier view, which PostgreSQL then
// moves into the view; or the operator's function in place of a leakproof test that is not safe.
Node* simplify_for_security(const SupportRequestSimplify& request);

}  // namespace ist::pg
