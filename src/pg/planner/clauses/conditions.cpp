#include "pg/planner/clauses/conditions.h"

#include "pg/datum/datum.h"
#include "pg/executor/member_array.h"
#include "pg/server/guard.h"
#include "pg/stats/selectivity.h"
#include "set/members.h"
#include "tree/search.h"

extern "C" {
#include <catalog/pg_opfamily_d.h>
#include <catalog/pg_type_d.h>
#include <utils/lsyscache.h>
}

namespace ist::pg {

ConstantMembers members_of(const Const& set, Oid integer_type) {
  if (set.constisnull) return {};
  return guard([&]() -> ConstantMembers {
    const Run possible = range_of_type(integer_type).value_or(kAllKeys);
    const Set members = set_from_datum(set.constvalue, Access::kProbe);
    const std::uint64_t count = count_within(members, possible);
    if (count == 0) return {};
    const std::uint64_t end = rank(members, possible.last);
    return {count, Run{select(members, end - count), select(members, end - 1)}};
  });
}

Oid comparison_with_bigint(Oid integer_type, StrategyNumber strategy) {
  return get_opfamily_member(INTEGER_BTREE_FAM_OID, integer_type, INT8OID,
                             static_cast<int16>(strategy));
}

Node* integer_constant(int value) {
  return as_node(
      makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(value), false, true));
}

Node* bigint_constant(std::optional<Key> value) {
  return as_node(makeConst(INT8OID, -1, InvalidOid, sizeof(Key), Int64GetDatum(value.value_or(0)),
                           !value.has_value(), true));
}

Node* comparison(Node* integer, StrategyNumber strategy, Node* bigint) {
  return as_node(make_opclause(comparison_with_bigint(exprType(integer), strategy), BOOLOID, false,
                               as_expr(integer), as_expr(bigint), InvalidOid, InvalidOid));
}

List* between(Node* integer, Node* least, Node* greatest) {
  return list_of({comparison(integer, BTGreaterEqualStrategyNumber, least),
                  comparison(integer, BTLessEqualStrategyNumber, greatest)});
}

List* between(Node* integer, std::optional<Run> range) {
  if (!range.has_value()) return between(integer, bigint_constant({}), bigint_constant({}));
  return between(integer, bigint_constant(range->first), bigint_constant(range->last));
}

Node* in_ranges(Node* integer, const Const& set, std::size_t most_runs) {
  auto* found = static_cast<Run*>(palloc(most_runs * sizeof(Run)));
  const std::size_t count = guard([&]() -> std::size_t {
    RunReader reader(set_from_datum(set.constvalue, Access::kProbe));
    std::size_t read = 0;
    for (auto runs = reader.next(); !runs.empty(); runs = reader.next()) {
      if (read + runs.size() > most_runs) return 0;
      std::ranges::copy(runs, found + read);
      read += runs.size();
    }
    return read;
  });
  List* ranges = NIL;
  for (const Run& run : std::span(found, count)) {
    ranges = lappend(ranges, make_andclause(between(integer, run)));
  }
  if (ranges == NIL) return nullptr;
  return count == 1 ? item(ranges, 0) : as_node(make_orclause(ranges));
}

Node* any_of(Oid test, Node* value, Node* array) {
  auto* any = makeNode(ScalarArrayOpExpr);
  any->opno = test;
  any->opfuncid = get_opcode(test);
  any->useOr = true;
  any->location = -1;
  any->args = list_of({value, array});
  return as_node(any);
}

Node* among(Node* integer, Node* array) {
  return any_of(comparison_with_bigint(exprType(integer), BTEqualStrategyNumber), integer, array);
}

Node* among_members(Node* integer, const Const& set) {
  const Run possible = range_of_type(exprType(integer)).value_or(kAllKeys);
  const Datum array = guard([&] {
    const Set members = set.constisnull ? Set() : set_from_datum(set.constvalue, Access::kProbe);
    return member_array(members, possible, INT8OID);
  });
  return among(integer, as_node(makeConst(INT8ARRAYOID, -1, InvalidOid, -1, array, false, false)));
}

Node* spelled_out(Node* integer, const Const& set) {
  // PostgreSQL proves nothing from a longer list.
  constexpr std::uint64_t kMostMembers = 100;
  constexpr std::size_t kMostRanges = 16;
  return members_of(set, exprType(integer)).count <= kMostMembers
             ? among_members(integer, set)
             : in_ranges(integer, set, kMostRanges);
}

// NULL is not among no members, where the test of a set gives NULL.
Node* spelled_out_negation(Node* integer, const Const& set) {
  Node* test = members_of(set, exprType(integer)).count != 0 ? spelled_out(integer, set) : nullptr;
  return test != nullptr ? negate_clause(test) : nullptr;
}

}  // namespace ist::pg
