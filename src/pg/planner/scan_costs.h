// What a set scan costs in its index. PostgreSQL adds the cost of the table's rows.
#pragma once

#include "pg/planner/clauses/catalog.h"
#include "pg/planner/index_search.h"

namespace ist::pg {

IndexCosts set_scan_costs(PlannerInfo* root, IndexPath* path, double loops);

// The sets in a column often differ widely in size, and a scan of the whole table for a small one
// is the worst mistake. So a set that is not known pays for the pages of kGuessedMembers only, as
// an array does. This is the price of the rest: their searches, unless it is cheaper to read all
// the entries of the index, and their rows.
Cost cost_of_further_members(double searches, Cost search, double rows, double entries);

// Whether a value has several rows. Only then does it pay to fetch them in the order of the table.
bool has_repeats(PlannerInfo* root, const RelOptInfo& table, Node* integer);

// The test behind an index clause of a set scan; nothing for a condition that the btree checks.
std::optional<Membership> set_test_of(const IndexClause& clause);

}  // namespace ist::pg
