// Estimates for the planner.
#pragma once

#include <cstdint>
#include <optional>

#include "base/key.h"
#include "pg/server/server.h"
#include "pg/stats/selectivity_model.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace ist::pg {

enum class Test : std::uint8_t { kContains, kContainedBy, kOverlaps };

// A condition with @>, <@ or &&, or with the function behind one of them.
struct Clause {
  PlannerInfo* root;
  Test test;
  Oid function;
  List* arguments;
  const SpecialJoinInfo* join;  // null for a restriction
};

double selectivity(const Clause& clause);

// The size of the set in a column of a sub-query, if a maintained view's store tells it. It may
// raise a PostgreSQL error.
inline std::optional<double> (*stored_members_hook)(PlannerInfo* root, const Var& column) = nullptr;

// The constant that the planner can reduce an expression to for estimates, or null.
const Const* expected_value(PlannerInfo* root, Node* expression);

struct Sizes {
  double smallest;
  double mean;  // a NULL counts as empty
  double largest;
};

// The cardinalities of an expression, if it has statistics.
std::optional<Sizes> sizes_in(PlannerInfo* root, Oid function, Node* set);

// The range of smallint, integer or bigint. Empty for any other type.
std::optional<Run> range_of_type(Oid type);

}  // namespace ist::pg
