#include "pg/executor/aggregate/input/simple_forms.h"

#include <array>

extern "C" {
#include <utils/fmgroids.h>
}

namespace ist::pg::aggregate {
namespace {

enum Relation : std::uint8_t { kLess, kAtMost, kEqual, kUnequal, kAtLeast, kGreater, kRelations };

#define IST_COMPARISONS(prefix) \
  { prefix##LT, prefix##LE, prefix##EQ, prefix##NE, prefix##GE, prefix##GT }

// The functions that compare their arguments as plain integers.
constexpr Oid kComparisons[][kRelations] = {
    IST_COMPARISONS(F_INT2),  IST_COMPARISONS(F_INT24),      IST_COMPARISONS(F_INT28),
    IST_COMPARISONS(F_INT42), IST_COMPARISONS(F_INT4),       IST_COMPARISONS(F_INT48),
    IST_COMPARISONS(F_INT82), IST_COMPARISONS(F_INT84),      IST_COMPARISONS(F_INT8),
    IST_COMPARISONS(F_DATE_), IST_COMPARISONS(F_TIMESTAMP_), IST_COMPARISONS(F_TIMESTAMPTZ_)};

#undef IST_COMPARISONS

std::optional<Relation> relation_of(Oid function) {
  for (const auto& functions : kComparisons) {
    const Oid* found = std::ranges::find(functions, function);
    if (found != std::end(functions)) return static_cast<Relation>(found - functions);
  }
  return std::nullopt;
}

constexpr Relation kMirrored[] = {kGreater, kAtLeast, kEqual, kUnequal, kAtMost, kLess};

RangeTest test_of(const Var& column, Run range, bool holds_inside, bool holds_for_null = false) {
  return {column.varattno, range.first, distance(range.first, range.last), holds_inside,
          holds_for_null};
}

std::optional<RangeTest> as_comparison(Node* call) {
  std::optional<Relation> relation = relation_of(function_of(call));
  if (!relation.has_value()) return std::nullopt;
  Node* left = item(arguments_of(call), 0);
  Node* right = item(arguments_of(call), 1);
  if (IsA(left, Const)) {
    std::swap(left, right);
    relation = kMirrored[*relation];
  }
  const Var* column = as_column(left);
  if (column == nullptr || !IsA(right, Const) || castNode(Const, right)->constisnull) {
    return std::nullopt;
  }
  const Const& constant = *castNode(Const, right);
  const auto value = static_cast<Key>(sign_extended(constant.constvalue, constant.constlen));
  switch (*relation) {
    case kAtMost:
    case kGreater:
      return test_of(*column, {kMinKey, value}, relation == kAtMost);
    case kAtLeast:
    case kLess:
      return test_of(*column, {value, kMaxKey}, relation == kAtLeast);
    default:
      return test_of(*column, {value, value}, relation == kEqual);
  }
}

}  // namespace

Var* as_column(Node* expression) {
  expression = without_relabeling(expression);
  const Oid function = function_of(expression);
  if (function == F_INT8_INT4 || function == F_INT8_INT2 || function == F_INT4_INT2) {
    return as_column(item(arguments_of(expression), 0));
  }
  const bool is_column = IsA(expression, Var) && castNode(Var, expression)->varattno > 0;
  return is_column ? castNode(Var, expression) : nullptr;
}

bool is_equality_of_keys(Oid function) { return relation_of(function) == kEqual; }

bool is_order_of_keys(Oid function) { return relation_of(function) == kLess; }

void RangeTest::mark_failures(const Column& column, int rows, bool* flags) const {
  const RangeTest test = *this;
  const Key* const keys = column.keys();
  const bool* const nulls = column.nulls;
  for (int row = 0; row < rows; ++row) flags[row] |= !test.holds(keys[row], nulls[row]);
}

int RangeTest::select(const Column& column, std::uint16_t* rows, int count) const {
  const RangeTest test = *this;
  const Key* const keys = column.keys();
  const bool* const nulls = column.nulls;
  int kept = 0;
  for (int i = 0; i < count; ++i) {
    const std::uint16_t row = rows[i];
    rows[kept] = row;
    kept += test.holds(keys[row], nulls[row]);
  }
  return kept;
}

std::optional<RangeTest> as_range_test(Node* condition) {
  if (IsA(condition, NullTest)) {
    const NullTest& test = *castNode(NullTest, condition);
    const Var* column = test.argisrow ? nullptr : as_column(as_node(test.arg));
    if (column == nullptr) return std::nullopt;
    const bool wants_null = test.nulltesttype == IS_NULL;
    return test_of(*column, kAllKeys, !wants_null, wants_null);
  }
  const bool is_negated = is_notclause(condition);
  if (const Var* flag = as_column(is_negated ? as_node(get_notclausearg(condition)) : condition)) {
    return test_of(*flag, {0, 0}, is_negated);
  }
  return as_comparison(condition);
}

}  // namespace ist::pg::aggregate
