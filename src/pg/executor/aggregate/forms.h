// The list of the aggregates that the node computes.
#pragma once

#include <optional>

#include "pg/executor/aggregate/states/states.h"

namespace ist::pg::aggregate {

enum class Family : std::uint8_t {
  kOwn,            // the extension's
  kDistinctCount,  // count(DISTINCT) of keys
  kBuiltIn,        // PostgreSQL's, which only come along with one of the others
};

struct Form {
  Family family;
  States* (*make_states)(const Aggref& call, const Surroundings& surroundings);
  // For the planner: the work for a row, in operators, and the bytes of a small group's state.
  double row_cost;
  double state_bytes;
};

// The number of the call's form, unless the node cannot compute it.
std::optional<int> form_number(const Aggref& call);

const Form& form(int number);

// Raises the error that an Agg node would, if the user may not call the aggregate, or its owner the
// functions that it is made of.
void check_may_execute(const Aggref& call);
void check_may_execute(Oid function);

}  // namespace ist::pg::aggregate
