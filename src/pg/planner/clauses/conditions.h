// Builds the built-in comparisons that stand in for `id <@ set` where PostgreSQL knows no other:
// in its own index scans, and in partition pruning.
#pragma once

#include <cstdint>
#include <optional>

#include "pg/server/nodes.h"

extern "C" {
#include <access/stratnum.h>
}

namespace ist::pg {

// What a constant set has among the values of an integer type.
struct ConstantMembers {
  std::uint64_t count;
  std::optional<Run> bounds;

  bool is_one_run() const {
    return !bounds.has_value() || distance(bounds->first, bounds->last) == count - 1;
  }
};

ConstantMembers members_of(const Const& set, Oid integer_type);

// The operator that compares a value of this type with a bigint.
Oid comparison_with_bigint(Oid integer_type, StrategyNumber strategy);

Node* integer_constant(int value);
Node* bigint_constant(std::optional<Key> value);
Node* comparison(Node* integer, StrategyNumber strategy, Node* bigint);

// `integer >= least` and `integer <= greatest`.
List* between(Node* integer, Node* least, Node* greatest);
// Without a range, the bounds are NULL and match no row.
List* between(Node* integer, std::optional<Run> range);

// `value OPERATOR ANY (array)`.
Node* any_of(Oid test, Node* value, Node* array);

// `integer = ANY (array)`, for a bigint[] or for the members of a constant set.
Node* among(Node* integer, Node* array);
Node* among_members(Node* integer, const Const& set);

// `integer BETWEEN ... OR ...`, for a constant set. Null if it has no runs, or too many.
Node* in_ranges(Node* integer, const Const& set, std::size_t most_runs);

// What passes the same rows as `integer <@ set`: a list, or else ranges. Null if both are too long.
Node* spelled_out(Node* integer, const Const& set);
// The same for `NOT integer <@ set`.
Node* spelled_out_negation(Node* integer, const Const& set);

}  // namespace ist::pg
