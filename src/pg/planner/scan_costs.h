// What a set scan costs in its index. PostgreSQL adds the cost of the table's rows.
#pragma once

#include "pg/planner/clauses/catalog.h"
#include "pg/planner/index_search.h"

namespace ist::pg {

IndexCosts set_scan_costs(PlannerInfo* root, IndexPath* path, double loops);

// A scan of the whole table for a small set is the worst mistake. So a set that is not a constant
// pays for the pages of kGuessedMembers only, as an array does, and of those beyond
// kMostGuessedShare. This is the price of the rest: their searches, unless it is cheaper to read
// all the entries of the index, and their rows.
Cost cost_of_further_members(double searches, Cost search, double rows, double entries);

double distinct_values(PlannerInfo* root, Node* integer);

// Whether a value has several rows. Only then does it pay to fetch them in the order of the table.
bool has_repeats(PlannerInfo* root, const RelOptInfo& table, Node* integer);

// The test behind an index clause of a set scan; nothing for a condition that the btree checks.
std::optional<Membership> set_test_of(const IndexClause& clause);

}  // namespace ist::pg
