#include "pg/planner/partitions/pruning.h"

#include "pg/datum/datum.h"
#include "pg/executor/partition_functions.h"
#include "pg/planner/clauses/catalog.h"
#include "pg/planner/clauses/conditions.h"
#include "pg/planner/clauses/scan_constants.h"
#include "pg/planner/partitions/partition_keys.h"
#include "pg/server/guard.h"

extern "C" {
#include <catalog/pg_type_d.h>
#include <foreign/fdwapi.h>
#include <optimizer/clauses.h>
#include <optimizer/paths.h>
#include <optimizer/restrictinfo.h>
#include <utils/array.h>
}

namespace ist::pg {
namespace {

Node* ranges_constant(std::span<const Run> ranges) {
  int dimensions[] = {static_cast<int>(ranges.size()), 2};
  int lower_bounds[] = {1, 1};
  auto* bounds = reinterpret_cast<Datum*>(const_cast<Run*>(ranges.data()));
  ArrayType* array = construct_md_array(bounds, nullptr, 2, dimensions, lower_bounds, INT8OID,
                                        sizeof(Key), true, TYPALIGN_DOUBLE);
  return as_node(makeConst(INT8ARRAYOID, -1, InvalidOid, -1, PointerGetDatum(array), false, false));
}

bool constant_reaches(const Const& constant, const PartitionKeys& keys) {
  return !constant.constisnull && guard([&] {
    const Set set = set_from_datum(constant.constvalue, Access::kProbe);
    return reaches_ranges(set, keys.ranges) &&
           std::ranges::all_of(keys.slots, [&](HashSlot slot) { return reaches_hash(set, slot); });
  });
}

// Builds the tests for one table. Null stands for a test that always holds.
class Tests {
 public:
  Tests(PlannerInfo* root, RelOptInfo* table) : root_(root), table_(table) {}

  Node* of(Node* clause) {
    if (const std::optional<Membership> test = as_membership(clause)) return of_membership(*test);
    if (is_andclause(clause)) return of_all(castNode(BoolExpr, clause)->args);
    return is_orclause(clause) ? of_any(castNode(BoolExpr, clause)->args) : nullptr;
  }

 private:
  // A part that reads no row of the table stays in its place, since it may guard a later set.
  Node* of_all(List* parts) {
    List* tests = NIL;
    bool tests_a_set = false;
    for (Node* part : Items(parts)) {
      Node* test = of(part);
      tests_a_set = tests_a_set || test != nullptr;
      if (test == nullptr && !IsA(part, Const) && is_constant_in_scan(root_, *table_, part)) {
        test = copy_of(part);
      }
      if (test != nullptr) tests = lappend(tests, test);
    }
    return tests_a_set ? combine_tests(AND_EXPR, tests) : nullptr;
  }

  Node* of_any(List* parts) {
    List* tests = NIL;
    for (Node* part : Items(parts)) {
      Node* test = of(part);
      if (test == nullptr && !is_refuted(part)) return nullptr;
      tests = lappend(tests, test != nullptr ? test : as_node(makeBoolConst(false, false)));
    }
    return combine_tests(OR_EXPR, tests);
  }

  static Node* combine_tests(BoolExprType logic, List* tests) {
    if (tests == NIL) return nullptr;
    List* open = NIL;
    for (Node* test : Items(tests)) {
      if (IsA(test, Const) && logic == AND_EXPR) return test;
      if (!IsA(test, Const)) open = add_part(logic, open, test);
    }
    if (open == NIL) return as_node(makeBoolConst(false, false));
    return list_length(open) == 1 ? item(open, 0) : as_node(makeBoolExpr(logic, open, -1));
  }

  List* constraints() {
    if (!constraints_.has_value()) constraints_ = constraints_of(root_, *table_);
    return *constraints_;
  }

  // For a part of an OR, such as `id = 7`, that no row of this table can pass.
  bool is_refuted(Node* condition) {
    return !contain_mutable_functions(condition) &&
           predicate_refuted_by(constraints(), list_of({condition}), false);
  }

  Node* of_membership(const Membership& test) {
    if (!is_constant_in_scan(root_, *table_, test.set) || contain_mutable_functions(test.integer)) {
      return nullptr;
    }
    const PartitionKeys keys = keys_allowed_by(constraints(), test.integer);
    if (keys.allow_any_range() && keys.slots.empty()) return nullptr;
    if (IsA(test.set, Const)) {
      return constant_reaches(*castNode(Const, test.set), keys)
                 ? nullptr
                 : as_node(makeBoolConst(false, false));
    }
    List* calls = NIL;
    const auto add_call = [&](const OwnFunction& function, List* arguments) {
      Node* call = call_of(root_, test.function, function, lcons(copy_of(test.set), arguments));
      if (call != nullptr) calls = lappend(calls, call);
    };
    if (!keys.allow_any_range()) {
      add_call({"ist_reaches_ranges", ist_reaches_ranges}, list_of({ranges_constant(keys.ranges)}));
    }
    for (const HashSlot& slot : keys.slots) {
      add_call({"ist_reaches_hash", ist_reaches_hash},
               list_of({integer_constant(slot.modulus), integer_constant(slot.remainder)}));
    }
    return combine_tests(AND_EXPR, calls);
  }

  PlannerInfo* root_;
  RelOptInfo* table_;
  std::optional<List*> constraints_;
};

// A test above its scan would keep a foreign partition from running beside the others.
bool runs_asynchronously(const RelOptInfo& table) {
  if (table.fdwroutine == nullptr || table.fdwroutine->IsForeignPathAsyncCapable == nullptr) {
    return false;
  }
  Path* path = item<Path>(table.pathlist, 0);
  return IsA(path, ForeignPath) &&
         table.fdwroutine->IsForeignPathAsyncCapable(castNode(ForeignPath, path));
}

// PostgreSQL checks a "pseudoconstant" clause once, before it starts the scan.
void add_one_time_filter(PlannerInfo* root, RelOptInfo* table, Node* test) {
  RestrictInfo* filter = make_simple_restrictinfo(root, as_expr(test));
  filter->pseudoconstant = true;
  root->hasPseudoConstantQuals = true;
  // An index scan has a list of its own, which may be the same one.
  for (IndexOptInfo* index : Items<IndexOptInfo>(table->indexlist)) {
    index->indrestrictinfo = lappend(list_copy(index->indrestrictinfo), filter);
  }
  table->baserestrictinfo = lappend(list_copy(table->baserestrictinfo), filter);
}

}  // namespace

List* partition_tests(PlannerInfo* root, RelOptInfo* table, List* clauses) {
  const RangeTblEntry& entry = *root->simple_rte_array[table->relid];
  if (table->reloptkind != RELOPT_OTHER_MEMBER_REL || entry.rtekind != RTE_RELATION || entry.inh) {
    return NIL;
  }
  Tests tests(root, table);
  List* found = NIL;
  for (RestrictInfo* clause : Items<RestrictInfo>(clauses)) {
    if (clause->pseudoconstant || !calls_added_function(as_node(clause->clause))) continue;
    if (Node* test = tests.of(as_node(clause->clause))) found = add_part(AND_EXPR, found, test);
  }
  return found;
}

bool prune_partition(PlannerInfo* root, RelOptInfo* table, bool has_set_scans) {
  bool may_be_skipped = false;
  for (Node* test : Items(partition_tests(root, table, table->baserestrictinfo))) {
    if (IsA(test, Const)) {
      mark_dummy_rel(table);
      return true;
    }
    // A set may also come from the other side of a LATERAL join.
    if (contain_var_clause(test) || runs_asynchronously(*table)) continue;
    if (!has_set_scans || !contain_mutable_functions(test)) add_one_time_filter(root, table, test);
    may_be_skipped = true;
  }
  return may_be_skipped;
}

List* tests_for_scan(PlannerInfo* root, RelOptInfo* table, List* clauses) {
  List* open = NIL;
  for (RestrictInfo* clause : Items<RestrictInfo>(clauses)) {
    if (!bms_is_subset(clause->clause_relids, table->relids) ||
        contain_mutable_functions(as_node(clause->clause))) {
      open = lappend(open, clause);
    }
  }
  return list_difference(partition_tests(root, table, open), extract_actual_clauses(clauses, true));
}

}  // namespace ist::pg
