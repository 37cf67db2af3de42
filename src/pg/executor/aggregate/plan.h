// What the planner tells the two forms of the aggregate node.
#pragma once

#include <cstdint>

#include "pg/server/nodes.h"

extern "C" {
#include <nodes/extensible.h>
}

namespace ist::pg::aggregate {

// In a parallel plan, partial nodes give their states as one bytea column, and a final node above
// the Gather merges them.
enum class Stage : std::uint8_t { kWhole, kPartial, kFinal };

// A scan gives whole tuples faster than a few of their columns. So the last list in the
// custom_private of either node has a list for each child: where the wanted columns are in its
// output.

// The node that gives a row for each group. Its scan tuple has the columns of the rows, then the
// aggregates, and in a partial node then the states.
inline constexpr char kGroupsName[] = "Set Aggregate";
extern const CustomScanMethods kGroupsMethods;

// The lists in its custom_private.
enum GroupsFacts : std::uint8_t {
  kGroupsNumbers,  // see below
  kKeptColumns,    // positions in the scan tuple: the keys, and what else the output needs
  kKeyOperators,
  kKeyCollations,
  kFormNumbers,  // for each aggregate
};
enum GroupsNumbers : std::uint8_t { kGroupsStage, kIsGrouped, kRowColumns };

// Its custom_exprs has two such lists for each aggregate, unless the node is final.
enum CallExpressions : std::uint8_t { kArguments, kFilter };

// The node that gives a row for each member of a set: for DISTINCT, UNION, INTERSECT and EXCEPT.
// Each child has one column, and adds it to one of the operands.
inline constexpr char kMembersName[] = "Set Members";
extern const CustomScanMethods kMembersMethods;

enum MembersFacts : std::uint8_t {
  kMembersStage,  // one number
  kChildOperands,
  kChildStages,  // kFinal for a child that gives states
  kFormula,      // in postfix order: the number of an operand, or operator_code()
};

constexpr int operator_code(SetOp op) { return -1 - static_cast<int>(op); }
constexpr SetOp operator_of(int code) { return static_cast<SetOp>(-1 - code); }

}  // namespace ist::pg::aggregate
