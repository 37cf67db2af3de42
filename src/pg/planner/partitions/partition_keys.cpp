#include "pg/planner/partitions/partition_keys.h"

#include <optional>

extern "C" {
#include <access/stratnum.h>
#include <access/table.h>
#include <catalog/partition.h>
#include <catalog/pg_opfamily_d.h>
#include <catalog/pg_type_d.h>
#include <optimizer/cost.h>
#include <partitioning/partbounds.h>
#include <rewrite/rewriteManip.h>
#include <utils/array.h>
#include <utils/builtins.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/partcache.h>
#include <utils/syscache.h>
}

namespace ist::pg {
namespace {

using Ranges = std::span<const Run>;

constexpr Ranges kEverything{&kAllKeys, 1};

// A growing array in the current memory context, which needs no destructor.
template <class T>
class Growing {
 public:
  void add(const T& value) {
    if (size_ == capacity_) {
      capacity_ = 2 * capacity_ + 4;
      auto* larger = static_cast<T*>(palloc(capacity_ * sizeof(T)));
      std::copy_n(values_, size_, larger);
      values_ = larger;
    }
    values_[size_++] = value;
  }
  std::span<T> values() const { return {values_, size_}; }

 private:
  T* values_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

Ranges merged(std::span<Run> runs) {
  std::ranges::sort(runs, {}, &Run::first);
  std::size_t count = 0;
  for (const Run& run : runs) {
    if (count > 0 && (runs[count - 1].last == kMaxKey || runs[count - 1].last + 1 >= run.first)) {
      runs[count - 1].last = std::max(runs[count - 1].last, run.last);
    } else {
      runs[count++] = run;
    }
  }
  return runs.first(count);
}

Ranges complement(Ranges ranges) {
  Growing<Run> gaps;
  Key first = kMinKey;
  for (const Run& run : ranges) {
    if (run.first > first) gaps.add({first, run.first - 1});
    if (run.last == kMaxKey) return gaps.values();
    first = run.last + 1;
  }
  gaps.add({first, kMaxKey});
  return gaps.values();
}

Key integer_of(Datum value, Oid type) {
  if (type == INT2OID) return DatumGetInt16(value);
  return type == INT4OID ? DatumGetInt32(value) : DatumGetInt64(value);
}

bool is_same(Node* one, Node* other) {
  return equal(without_relabeling(one), without_relabeling(other));
}

// The constant in `integer OP constant`.
const Const* compared_constant(List* arguments, Node* integer) {
  if (list_length(arguments) != 2 || !is_same(item(arguments, 0), integer)) return nullptr;
  const auto* constant = item<Const>(arguments, 1);
  return IsA(constant, Const) && !constant->constisnull ? constant : nullptr;
}

std::optional<Ranges> keys_that_pass(const OpExpr& comparison, Node* integer) {
  const Const* bound = compared_constant(comparison.args, integer);
  const int strategy = get_op_opfamily_strategy(comparison.opno, INTEGER_BTREE_FAM_OID);
  if (bound == nullptr || strategy == InvalidStrategy) return std::nullopt;
  const Key key = integer_of(bound->constvalue, exprType(item(comparison.args, 1)));
  // Below the key is not at or above it, and the same the other way.
  const bool is_strict = strategy == BTLessStrategyNumber || strategy == BTGreaterStrategyNumber;
  const bool from_least =
      strategy == BTLessEqualStrategyNumber || strategy == BTGreaterStrategyNumber;
  const bool to_greatest =
      strategy == BTGreaterEqualStrategyNumber || strategy == BTLessStrategyNumber;
  Growing<Run> range;
  range.add({from_least ? kMinKey : key, to_greatest ? kMaxKey : key});
  return is_strict ? complement(range.values()) : range.values();
}

std::optional<Ranges> keys_that_pass(const ScalarArrayOpExpr& any, Node* integer) {
  const Const* list = compared_constant(any.args, integer);
  if (list == nullptr || !any.useOr ||
      get_op_opfamily_strategy(any.opno, INTEGER_BTREE_FAM_OID) != BTEqualStrategyNumber) {
    return std::nullopt;
  }
  ArrayType* array = DatumGetArrayTypeP(list->constvalue);
  const Oid type = getBaseType(ARR_ELEMTYPE(array));
  Growing<Run> keys;
  Datum value = 0;
  bool is_null = false;
  for (ArrayIterator values = array_create_iterator(array, 0, nullptr);
       array_iterate(values, &value, &is_null);) {
    if (is_null) return std::nullopt;
    keys.add({integer_of(value, type), integer_of(value, type)});
  }
  return merged(keys.values());
}

// The keys for which the condition may be `outcome`, or NULL.
Ranges keys_that_allow(Node* condition, bool outcome, Node* integer) {
  check_stack_depth();
  if (IsA(condition, BoolExpr)) {
    const BoolExpr& logic = *castNode(BoolExpr, condition);
    if (logic.boolop == NOT_EXPR) return keys_that_allow(item(logic.args, 0), !outcome, integer);
    // An intersection is the complement of the union of the complements.
    const bool one_is_enough = (logic.boolop == OR_EXPR) == outcome;
    Growing<Run> all;
    for (Node* part : Items(logic.args)) {
      const Ranges keys = keys_that_allow(part, outcome, integer);
      for (const Run& run : one_is_enough ? keys : complement(keys)) all.add(run);
    }
    return one_is_enough ? merged(all.values()) : complement(merged(all.values()));
  }
  std::optional<Ranges> passing;
  if (IsA(condition, OpExpr)) {
    passing = keys_that_pass(*castNode(OpExpr, condition), integer);
  } else if (IsA(condition, ScalarArrayOpExpr)) {
    passing = keys_that_pass(*castNode(ScalarArrayOpExpr, condition), integer);
  } else if (IsA(condition, NullTest) &&
             is_same(as_node(castNode(NullTest, condition)->arg), integer)) {
    passing = castNode(NullTest, condition)->nulltesttype == IS_NULL ? Ranges() : kEverything;
  }
  if (!passing.has_value()) return kEverything;
  return outcome ? *passing : complement(*passing);
}

// From satisfies_hash_partition(parent, modulus, remainder, key), with the usual hash of integers.
std::optional<HashSlot> hash_slot_of(Node* condition, Node* integer) {
  List* arguments = arguments_of(condition);
  if (function_of(condition) != F_SATISFIES_HASH_PARTITION || list_length(arguments) != 4 ||
      !is_same(item(arguments, 3), integer)) {
    return std::nullopt;
  }
  const auto value = [&](int position) { return item<Const>(arguments, position)->constvalue; };
  Relation parent = table_open(DatumGetObjectId(value(0)), AccessShareLock);
  const Oid hash = RelationGetPartitionKey(parent)->partsupfunc[0].fn_oid;
  table_close(parent, NoLock);
  if (hash != F_HASHINT2EXTENDED && hash != F_HASHINT4EXTENDED && hash != F_HASHINT8EXTENDED) {
    return std::nullopt;
  }
  return HashSlot{DatumGetInt32(value(1)), DatumGetInt32(value(2))};
}

// One level's bounds, on the parent's columns.
List* bounds_within(Relation parent, Oid partition) {
  HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(partition));
  if (row == nullptr) elog(ERROR, "cache lookup failed for relation %u", partition);
  bool is_null = false;
  const Datum stored = SysCacheGetAttr(RELOID, row, Anum_pg_class_relpartbound, &is_null);
  void* bound = is_null ? nullptr : stringToNode(TextDatumGetCString(stored));
  ReleaseSysCache(row);
  if (bound == nullptr) return NIL;
  return get_qual_from_partbound(parent, static_cast<PartitionBoundSpec*>(bound));
}

// RelationGetPartitionQual() caches the bounds of all levels with the partition, and keeps them
// when a default partition further up grows by a sibling's range. Nor is a plan made again for a
// change above the table that it names. So the cache serves only where there is one level, and
// otherwise the levels within the query are read anew.
List* bounds_of(PlannerInfo* root, const RelOptInfo& child, Relation partition) {
  List* bounds = NIL;
  for (const AppendRelInfo* level = root->append_rel_array[child.relid];
       level != nullptr && level->parent_reloid != InvalidOid;
       level = root->append_rel_array[level->parent_relid]) {
    Relation parent = table_open(level->parent_reloid, NoLock);
    if (level->child_relid == child.relid && !parent->rd_rel->relispartition) {
      bounds = RelationGetPartitionQual(partition);
    } else {
      List* within = bounds_within(parent, root->simple_rte_array[level->child_relid]->relid);
      bounds = list_concat(bounds, map_partition_varattnos(within, 1, partition, parent));
    }
    table_close(parent, NoLock);
  }
  return bounds;
}

}  // namespace

List* constraints_of(PlannerInfo* root, const RelOptInfo& child) {
  Relation table = table_open(root->simple_rte_array[child.relid]->relid, NoLock);
  List* constraints = NIL;
  const TupleConstr* declared = RelationGetDescr(table)->constr;
  if (table->rd_rel->relispartition) {
    if (enable_partition_pruning) constraints = bounds_of(root, child, table);
  } else if (declared != nullptr && constraint_exclusion != CONSTRAINT_EXCLUSION_OFF) {
    for (const ConstrCheck& check : std::span(declared->check, declared->num_check)) {
      Node* condition = check.ccvalid ? as_node(stringToNode(check.ccbin)) : nullptr;
      // Only the bounds of a partition may be read as a hash slot.
      if (condition != nullptr && !contain_mutable_functions(condition) &&
          !any_node(condition,
                    [](Node* node) { return function_of(node) == F_SATISFIES_HASH_PARTITION; })) {
        constraints = lappend(constraints, condition);
      }
    }
  }
  table_close(table, NoLock);
  Node* simplified = eval_const_expressions(nullptr, as_node(constraints));
  ChangeVarNodes(simplified, 1, static_cast<int>(child.relid), 0);
  return castNode(List, simplified);
}

PartitionKeys keys_allowed_by(List* constraints, Node* integer) {
  Growing<HashSlot> slots;
  for (Node* condition : Items(constraints)) {
    if (const std::optional<HashSlot> slot = hash_slot_of(condition, integer)) slots.add(*slot);
  }
  return {keys_that_allow(as_node(make_andclause(constraints)), true, integer), slots.values()};
}

}  // namespace ist::pg
