#include "pg/views/read/ranges.h"

#include "pg/datum/datum.h"
#include "pg/planner/clauses/catalog.h"
#include "pg/server/guard.h"
#include "set/members.h"

extern "C" {
#include <access/stratnum.h>
#include <access/transam.h>
#include <catalog/pg_operator.h>
#include <catalog/pg_opfamily.h>
#include <catalog/pg_type.h>
#include <nodes/supportnodes.h>
#include <utils/array.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
}

namespace ist::pg::views {
namespace {

// The search for one key's bounds.
struct Column {
  Node* key;
  Oid family;
  Oid collation;

  bool is(Node* operand) const {
    while (!equal(operand, key) && IsA(operand, RelabelType)) {
      operand = as_node(castNode(RelabelType, operand)->arg);
    }
    return equal(operand, key);
  }

  bool can_search(Oid operation, Oid its_collation, Node* value) const {
    return op_in_opfamily(operation, family) &&
           (collation == InvalidOid || collation == its_collation) && !contain_var_clause(value);
  }

  List* bound(Oid operation, Oid its_collation, Node* value) const {
    if (!can_search(operation, its_collation, value)) return NIL;
    Expr* clause = make_opclause(operation, BOOLOID, false, as_expr(key), as_expr(value),
                                 InvalidOid, its_collation);
    return list_of({clause});
  }
};

// Such as the prefix of a LIKE. Only the server's own support functions need no IndexOptInfo.
List* bounds_from_support(const Column& column, Node* condition) {
  const Oid function = function_of(condition);
  List* arguments = arguments_of(condition);
  const Oid support = function != InvalidOid ? get_func_support(function) : InvalidOid;
  if (support == InvalidOid || support >= FirstGenbkiObjectId || list_length(arguments) != 2 ||
      !column.is(item(arguments, 0)) || !IsA(item(arguments, 1), Const)) {
    return NIL;
  }
  SupportRequestIndexCondition request = {};
  request.type = T_SupportRequestIndexCondition;
  request.funcid = function;
  request.node = condition;
  request.opfamily = column.family;
  request.indexcollation = column.collation;
  const Datum answer = OidFunctionCall1(support, PointerGetDatum(&request));
  List* bounds = NIL;
  for (auto* test : Items<OpExpr>(reinterpret_cast<List*>(DatumGetPointer(answer)))) {
    bounds = list_concat(bounds, column.bound(test->opno, column.collation, item(test->args, 1)));
  }
  return bounds;
}

// (a, b) > (1, 2) gives a >= 1.
List* bounds_from_row(const Column& column, const RowCompareExpr& comparison) {
  const Oid first = linitial_oid(comparison.opnos);
  if (!column.is(item(comparison.largs, 0)) || !op_in_opfamily(first, column.family)) return NIL;
  int strategy = 0;
  Oid left = InvalidOid;
  Oid right = InvalidOid;
  get_op_opfamily_properties(first, column.family, false, &strategy, &left, &right);
  const Oid inclusive = get_opfamily_member(
      column.family, left, right,
      strategy < BTEqualStrategyNumber ? BTLessEqualStrategyNumber : BTGreaterEqualStrategyNumber);
  return column.bound(inclusive, linitial_oid(comparison.inputcollids), item(comparison.rargs, 0));
}

List* bounds_from(const Column& column, Node* condition) {
  if (const std::optional<Membership> test = as_membership(condition)) {
    const bool fits = column.family == INTEGER_BTREE_FAM_OID && column.is(test->integer) &&
                      exprType(test->integer) == exprType(column.key) &&
                      !contain_var_clause(test->set);
    if (!fits) return NIL;
    Node* bound = copy_of(condition);
    const int side = item(arguments_of(condition), 0) == test->integer ? 0 : 1;
    lfirst(list_nth_cell(arguments_of(bound), side)) = column.key;
    return list_of({bound});
  }
  const bool is_negated =
      is_notclause(condition) && column.is(as_node(get_notclausearg(condition)));
  if (is_negated || column.is(condition)) {
    return column.bound(BooleanEqualOperator, InvalidOid, makeBoolConst(!is_negated, false));
  }
  if (IsA(condition, NullTest)) {
    const auto& test = *castNode(NullTest, condition);
    if (test.argisrow || !column.is(as_node(test.arg))) return NIL;
    NullTest* bound = copy_of(&test);
    bound->arg = as_expr(column.key);
    return list_of({bound});
  }
  if (IsA(condition, ScalarArrayOpExpr)) {
    const auto& test = *castNode(ScalarArrayOpExpr, condition);
    const bool fits = test.useOr && column.is(item(test.args, 0)) &&
                      column.can_search(test.opno, test.inputcollid, item(test.args, 1));
    if (!fits) return NIL;
    ScalarArrayOpExpr* bound = copy_of(&test);
    bound->args = list_of({column.key, item(test.args, 1)});
    return list_of({bound});
  }
  if (IsA(condition, RowCompareExpr)) {
    return bounds_from_row(column, *castNode(RowCompareExpr, condition));
  }
  if (IsA(condition, OpExpr) && list_length(arguments_of(condition)) == 2) {
    const auto& test = *castNode(OpExpr, condition);
    for (const int side : {0, 1}) {
      if (!column.is(item(test.args, side))) continue;
      const Oid operation = side == 0 ? test.opno : get_commutator(test.opno);
      if (List* found = column.bound(operation, test.inputcollid, item(test.args, 1 - side))) {
        return found;
      }
    }
  }
  return bounds_from_support(column, condition);
}

struct Range {
  List* bounds;
  int leading_keys;  // how many of the first keys all have a bound
};

Range range_for(const List* conditions, const List* keys, Relation index) {
  Range range = {};
  List* earlier_keys = NIL;
  for (int i = 0; i < list_length(keys); ++i) {
    const Column column = {item(keys, i), index->rd_opfamily[i], index->rd_indcollation[i]};
    if (IsA(column.key, Const) || list_member(earlier_keys, column.key)) continue;
    const int before = list_length(range.bounds);
    for (Node* condition : Items(conditions)) {
      range.bounds = list_concat(range.bounds, bounds_from(column, condition));
    }
    if (list_length(range.bounds) > before && range.leading_keys == list_length(earlier_keys)) {
      ++range.leading_keys;
    }
    earlier_keys = lappend(earlier_keys, column.key);
  }
  return range;
}

bool fixes_key(Node* bound, Oid family) {
  if (IsA(bound, NullTest)) return castNode(NullTest, bound)->nulltesttype == IS_NULL;
  if (as_membership(bound).has_value()) return false;
  const Oid operation =
      IsA(bound, OpExpr) ? castNode(OpExpr, bound)->opno : castNode(ScalarArrayOpExpr, bound)->opno;
  return get_op_opfamily_strategy(operation, family) == BTEqualStrategyNumber;
}

// The bounds are computed first, and so before any condition that guards their parameters.
bool may_guard(const List* conditions, List* bounds) {
  bool has_gate = false;
  for (Node* condition : Items(conditions)) has_gate = has_gate || !contain_var_clause(condition);
  return has_gate && any_node(as_node(bounds), [](Node* node) { return IsA(node, Param); });
}

struct Ranges {
  List* ranges;
  int leading_keys;  // the least of any
};

// One for each arm of an OR, if each is narrower than what the other conditions give.
Ranges narrowest_ranges(const List* conditions, const List* keys, Relation index) {
  const Range common = range_for(conditions, keys, index);
  for (Node* condition : Items(conditions)) {
    if (!is_orclause(condition)) continue;
    Ranges arms = {NIL, INDEX_MAX_KEYS};
    for (Expr* arm : Items<Expr>(castNode(BoolExpr, condition)->args)) {
      const Range range =
          range_for(list_concat_copy(conditions, make_ands_implicit(arm)), keys, index);
      arms = {lappend(arms.ranges, range.bounds), std::min(arms.leading_keys, range.leading_keys)};
      if (may_guard(make_ands_implicit(arm), range.bounds)) arms.leading_keys = 0;
      if (arms.leading_keys <= common.leading_keys) break;
    }
    if (arms.leading_keys > common.leading_keys) return arms;
  }
  return {list_of({common.bounds}), common.leading_keys};
}

// Searches for each member of a small set, and from the least one on for a large set.
void search_for_members(ScanKeyData& key, Oid key_type, Datum value) {
  constexpr uint64 kMostSearches = 1 << 16;
  Datum* members = nullptr;
  int count = 0;
  const bool is_small = guard([&] {
    const Set set = set_from_datum(value);
    const bool fits = set.cardinality() <= kMostSearches;
    const int wanted = fits ? static_cast<int>(set.cardinality()) : 1;
    members = call([&] { return palloc_array(Datum, wanted); });
    KeyReader reader(set);
    for (auto keys = reader.next(); !keys.empty() && count < wanted; keys = reader.next()) {
      for (std::size_t i = 0; i < keys.size() && count < wanted; ++i) {
        members[count++] = Int64GetDatum(keys[i]);
      }
    }
    return fits;
  });
  const StrategyNumber strategy = is_small ? BTEqualStrategyNumber : BTGreaterEqualStrategyNumber;
  const Datum argument =
      is_small ? PointerGetDatum(construct_array(members, count, INT8OID, sizeof(int64),
                                                 FLOAT8PASSBYVAL, TYPALIGN_DOUBLE))
               : members[0];
  ScanKeyEntryInitialize(
      &key, is_small ? SK_SEARCHARRAY : 0, key.sk_attno, strategy, INT8OID, InvalidOid,
      get_opcode(get_opfamily_member(INTEGER_BTREE_FAM_OID, key_type, INT8OID, strategy)),
      argument);
}

}  // namespace

List* ranges_for(const List* conditions, const List* keys, Relation index) {
  return narrowest_ranges(conditions, keys, index).ranges;
}

Node* key_of_bound(Node* bound) {
  if (const std::optional<Membership> test = as_membership(bound)) return test->integer;
  if (IsA(bound, NullTest)) return as_node(castNode(NullTest, bound)->arg);
  return item(IsA(bound, ScalarArrayOpExpr) ? castNode(ScalarArrayOpExpr, bound)->args
                                            : arguments_of(bound),
              0);
}

List* leading_bounds(const List* bounds, const List* keys, Relation index) {
  List* leading = NIL;
  bool is_fixed = true;
  for (int i = 0; is_fixed && i < list_length(keys); ++i) {
    is_fixed = false;
    for (Node* bound : Items(bounds)) {
      if (!equal(key_of_bound(bound), item(keys, i))) continue;
      leading = list_append_unique_ptr(leading, bound);
      is_fixed = is_fixed || fixes_key(bound, index->rd_opfamily[i]);
    }
  }
  return leading;
}

int leading_keys(const List* conditions, const List* keys, Relation index) {
  return narrowest_ranges(conditions, keys, index).leading_keys;
}

bool keeps_order(const List* ranges, const List* keys) {
  if (list_length(ranges) != 1) return false;
  for (Node* bound : Items(item<List>(ranges, 0))) {
    Node* listed_key = nullptr;
    if (IsA(bound, ScalarArrayOpExpr))
      listed_key = item(castNode(ScalarArrayOpExpr, bound)->args, 0);
    if (const std::optional<Membership> test = as_membership(bound)) listed_key = test->integer;
    if (listed_key != nullptr && !versions::kListKeepsIndexOrder &&
        !equal(listed_key, item(keys, 0))) {
      return false;
    }
  }
  return true;
}

struct RangeState {
  int count;
  ScanKeyData* keys;
  ExprState** values;  // null for a test of NULL
  bool* are_varlena;
  Oid* member_types;  // of the key, where the value is a set
};

RangeState* prepare_range(const List* bounds, Relation index, PlanState* node) {
  const int count = list_length(bounds);
  auto* range = new (palloc_object(RangeState))
      RangeState{count, palloc_array(ScanKeyData, count), palloc0_array(ExprState*, count),
                 palloc0_array(bool, count), palloc0_array(Oid, count)};
  const auto column_of = [](Node* key) { return castNode(Var, key)->varattno; };
  for (int i = 0; i < count; ++i) {
    Node* bound = item(bounds, i);
    if (const std::optional<Membership> test = as_membership(bound)) {
      const AttrNumber column = column_of(test->integer);
      ScanKeyEntryInitialize(&range->keys[i], SK_ISNULL, column, BTEqualStrategyNumber, INT8OID,
                             InvalidOid, F_INT8EQ, 0);
      range->values[i] = ExecInitExpr(as_expr(test->set), node);
      range->member_types[i] = index->rd_opcintype[column - 1];
      continue;
    }
    if (IsA(bound, NullTest)) {
      const auto& test = *castNode(NullTest, bound);
      const int search = test.nulltesttype == IS_NULL ? SK_SEARCHNULL : SK_SEARCHNOTNULL;
      ScanKeyEntryInitialize(&range->keys[i], SK_ISNULL | search, column_of(as_node(test.arg)),
                             InvalidStrategy, InvalidOid, InvalidOid, InvalidOid, 0);
      continue;
    }
    if (!IsA(bound, OpExpr) && !IsA(bound, ScalarArrayOpExpr)) elog(ERROR, "a key's bound is lost");
    const auto* any = IsA(bound, ScalarArrayOpExpr) ? castNode(ScalarArrayOpExpr, bound) : nullptr;
    const Oid operation = any != nullptr ? any->opno : castNode(OpExpr, bound)->opno;
    const List* arguments = any != nullptr ? any->args : castNode(OpExpr, bound)->args;
    const AttrNumber column = column_of(item(arguments, 0));
    int strategy = 0;
    Oid left = InvalidOid;
    Oid right = InvalidOid;
    get_op_opfamily_properties(operation, index->rd_opfamily[column - 1], false, &strategy, &left,
                               &right);
    ScanKeyEntryInitialize(&range->keys[i], any != nullptr ? SK_SEARCHARRAY : 0, column, strategy,
                           right, index->rd_indcollation[column - 1], get_opcode(operation), 0);
    range->values[i] = ExecInitExpr(item<Expr>(arguments, 1), node);
    range->are_varlena[i] = get_typlen(exprType(item(arguments, 1))) == -1;
  }
  return range;
}

std::span<ScanKeyData> scan_keys_of(RangeState& range, ExprContext* context) {
  MemoryContext outer = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
  for (int i = 0; i < range.count; ++i) {
    if (range.values[i] == nullptr) continue;
    ScanKeyData& key = range.keys[i];
    bool is_null = false;
    key.sk_argument = ExecEvalExpr(range.values[i], context, &is_null);
    key.sk_flags = is_null ? key.sk_flags | SK_ISNULL : key.sk_flags & ~SK_ISNULL;
    if (!is_null && range.member_types[i] != InvalidOid) {
      search_for_members(key, range.member_types[i], key.sk_argument);
    } else if (!is_null && range.are_varlena[i]) {
      key.sk_argument = PointerGetDatum(PG_DETOAST_DATUM(key.sk_argument));
    }
  }
  MemoryContextSwitchTo(outer);
  return {range.keys, static_cast<std::size_t>(range.count)};
}

}  // namespace ist::pg::views
