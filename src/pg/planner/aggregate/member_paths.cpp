// The paths for DISTINCT, for GROUP BY with no aggregate, and for UNION, INTERSECT and EXCEPT.
#include <optional>

#include "pg/executor/aggregate/input/simple_forms.h"
#include "pg/planner/aggregate/path_parts.h"
#include "pg/planner/aggregate/paths.h"

extern "C" {
#include <catalog/pg_type_d.h>
#include <optimizer/cost.h>
#include <optimizer/pathnode.h>
#include <optimizer/tlist.h>
#include <utils/lsyscache.h>
}

namespace ist::pg::aggregate {
namespace {

// In operators, for each row that is read, and for each that is given.
constexpr double kKeyCost = 0.4;
constexpr double kMemberCost = 1;

// Each operation of a chain is offered a path over all queries below it.
constexpr int kMostQueries = 100;

// The node's children, and what it computes from them. See plan.h.
struct Formula {
  List* children = NIL;
  List* operands = NIL;
  List* stages = NIL;
  List* codes = NIL;
  double rows_read = 0;

  int next_operand() const { return operands == NIL ? 0 : llast_int(operands) + 1; }

  void add(Path* child, int operand, Stage stage) {
    if (operand == next_operand()) codes = lappend_int(codes, operand);
    children = lappend(children, child);
    operands = lappend_int(operands, operand);
    stages = lappend_int(stages, static_cast<int>(stage));
    rows_read += child->rows;
  }

  Path* path(RelOptInfo* output, PathTarget* target, double rows, List* scan_tuple, List* having,
             Stage stage) const {
    List* facts = list_of({list_of_ints({static_cast<int>(stage)}), operands, stages, codes});
    Path* path = make_path(output, target, rows, children,
                           {&kMembersMethods, scan_tuple, facts, NIL, having});
    charge(*path, rows_read * kKeyCost * cpu_operator_cost);
    path->total_cost += rows * kMemberCost * cpu_operator_cost;
    return path;
  }
};

// Adds a relation's rows to an operand: by themselves, or as the sets of parallel workers.
void add_rows(PlannerInfo* root, Formula& formula, int operand, Path* whole, Path* partial) {
  if (partial != nullptr) {
    Formula own;
    own.add(partial, 0, Stage::kWhole);
    PathTarget* states = states_target(BLCKSZ);
    List* scan_tuple = list_concat_copy(partial->pathtarget->exprs, states->exprs);
    // A path of the input's own relation would be given its conditions again.
    RelOptInfo* relation = makeNode(RelOptInfo);
    relation->reloptkind = RELOPT_UPPER_REL;
    relation->consider_parallel = true;
    Path* sets = gather(root, own.path(relation, states, 1, scan_tuple, NIL, Stage::kPartial));
    if (versions::disabled_nodes(*sets) <= versions::disabled_nodes(*whole) &&
        sets->total_cost < cost_of_reading(*whole) + whole->rows * kKeyCost * cpu_operator_cost) {
      return formula.add(sets, operand, Stage::kFinal);
    }
  }
  formula.add(whole, operand, Stage::kWhole);
}

bool has_keys(const List* clauses) {
  return list_length(clauses) == 1 &&
         is_equality_of_keys(get_opcode(item<SortGroupClause>(clauses, 0)->eqop));
}

// The node gives its members in ascending order, and then NULL.
bool is_order_of_node(const SortGroupClause& clause) {
  return !clause.nulls_first && is_order_of_keys(get_opcode(clause.sortop));
}

bool is_integer(Oid type) { return type == INT2OID || type == INT4OID || type == INT8OID; }

Bitmapset* queries_of(Node* operation) {
  check_stack_depth();
  if (IsA(operation, RangeTblRef))
    return bms_make_singleton(castNode(RangeTblRef, operation)->rtindex);
  const SetOperationStmt& statement = *castNode(SetOperationStmt, operation);
  return bms_join(queries_of(statement.larg), queries_of(statement.rarg));
}

double rows_of(const PlannerInfo& root, const Bitmapset* queries) {
  double rows = 0;
  for (int i = bms_next_member(queries, -1); i >= 0; i = bms_next_member(queries, i)) {
    rows += root.simple_rel_array[i]->rows;
  }
  return rows;
}

// The part of the tree that has exactly these queries, or null.
const SetOperationStmt* operation_over(Node* tree, const Bitmapset* queries) {
  while (IsA(tree, SetOperationStmt)) {
    const SetOperationStmt* statement = castNode(SetOperationStmt, tree);
    const Bitmapset* right = queries_of(statement->rarg);
    if (bms_is_subset(queries, right)) {
      tree = statement->rarg;
    } else if (!bms_overlap(queries, right)) {
      tree = statement->larg;
    } else {
      return bms_equal(queries_of(tree), queries) ? statement : nullptr;
    }
  }
  return nullptr;
}

bool has_only_unions(Node* operation) {
  if (IsA(operation, RangeTblRef)) return true;
  const SetOperationStmt& statement = *castNode(SetOperationStmt, operation);
  return statement.op == SETOP_UNION && has_only_unions(statement.larg) &&
         has_only_unions(statement.rarg);
}

PathTarget* target_of(List* expressions) {
  PathTarget* target = create_empty_pathtarget();
  for (Expr* expression : Items<Expr>(expressions)) add_column_to_pathtarget(target, expression, 0);
  target->width = sizeof(Key);
  return target;
}

// PostgreSQL's scan of the query also casts its column, and may add one. This one does neither.
Path* bare_scan(Path* scan, Var* column) {
  if (scan == nullptr || !IsA(scan, SubqueryScanPath)) return nullptr;
  Path* bare = &shallow_copy(castNode(SubqueryScanPath, scan))->path;
  bare->pathtarget = target_of(list_of({column}));
  bare->pathkeys = NIL;
  return bare;
}

bool add_query(PlannerInfo* root, Formula& formula, int operand, int index, Oid result_type) {
  const RelOptInfo& query = *root->simple_rel_array[index];
  Var* column = makeVarFromTargetEntry(index, item<TargetEntry>(query.subroot->processed_tlist, 0));
  const Oid type = getBaseType(column->vartype);
  Path* whole = bare_scan(query.cheapest_total_path, column);
  if (whole == nullptr || (type != result_type && !(is_integer(type) && is_integer(result_type)))) {
    return false;
  }
  add_rows(root, formula, operand, whole,
           bare_scan(cheapest_to_read(query.partial_pathlist), column));
  return true;
}

// The queries of a union share an operand. False if the node cannot compute the operation.
bool add_operation(PlannerInfo* root, Formula& formula, Node* operation, Oid type,
                   std::optional<int> operand) {
  if (!operand.has_value() && has_only_unions(operation)) operand = formula.next_operand();
  if (IsA(operation, RangeTblRef)) {
    return add_query(root, formula, operand.value_or(0), castNode(RangeTblRef, operation)->rtindex,
                     type);
  }
  const SetOperationStmt& statement = *castNode(SetOperationStmt, operation);
  // Repeats in the result of UNION ALL make no difference to the operation above it.
  if ((statement.all && statement.op != SETOP_UNION) ||
      !add_operation(root, formula, statement.larg, type, operand) ||
      !add_operation(root, formula, statement.rarg, type, operand)) {
    return false;
  }
  if (operand.has_value()) return true;
  const SetOp op = statement.op == SETOP_UNION    ? SetOp::kUnion
                   : statement.op == SETOP_EXCEPT ? SetOp::kExcept
                                                  : SetOp::kIntersect;
  formula.codes = lappend_int(formula.codes, operator_code(op));
  return true;
}

}  // namespace

void offer_members(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output, const OneKey& key) {
  if (!is_equality_of_keys(get_opcode(key.clause->eqop)) || reads_elsewhere(*root)) return;
  Path* whole = cheapest_to_read(input->pathlist);
  if (whole == nullptr || list_length(whole->pathtarget->exprs) != 1) return;
  Formula formula;
  add_rows(root, formula, 0, whole,
           input->consider_parallel ? cheapest_to_read(input->partial_pathlist) : nullptr);

  const double rows = item<Path>(output->pathlist, 0)->rows;
  Path* path =
      formula.path(output, key.target, rows, whole->pathtarget->exprs, key.having, Stage::kWhole);
  charge_for_output(root, *path, key.having, rows);
  if (is_order_of_node(*key.clause)) path->pathkeys = key.order;
  add_path(output, path);
}

void offer_for_distinct(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output) {
  const Query& query = *root->parse;
  if (query.hasDistinctOn || list_length(query.distinctClause) != 1) return;
  // The input has computed the column.
  PathTarget* target = copy_pathtarget(item<Path>(input->pathlist, 0)->pathtarget);
  target->cost = {};
  offer_members(
      root, input, output,
      {item<SortGroupClause>(query.distinctClause, 0), root->distinct_pathkeys, target, NIL});
}

void offer_for_set_operation(PlannerInfo* root, RelOptInfo* output) {
  if (root->hasRecursion || output->reloptkind != RELOPT_UPPER_REL ||
      bms_num_members(output->relids) > kMostQueries ||
      rows_of(*root, output->relids) < kFewestRows) {
    return;
  }
  const SetOperationStmt* operation = operation_over(root->parse->setOperations, output->relids);
  if (operation == nullptr || operation->all || !has_keys(operation->groupClauses)) return;
  const Oid type = linitial_oid(operation->colTypes);
  Formula formula;
  if (!add_operation(root, formula, as_node(const_cast<SetOperationStmt*>(operation)),
                     getBaseType(type), std::nullopt)) {
    return;
  }

  // The relation's columns belong to no table, so a scan cannot name them. The node names its
  // column after the first query's, and an Append renames it, which set_plan_references() then
  // removes.
  List* column = list_of({makeVar(bms_next_member(output->relids, -1), 1, type,
                                  linitial_int(operation->colTypmods), InvalidOid, 0)});
  List* outputs = list_copy(column);
  // Before PostgreSQL 18, INTERSECT and EXCEPT also have a flag, which nothing above them reads.
  if (list_length(output->reltarget->exprs) > 1) {
    outputs = lappend(outputs, makeNullConst(INT4OID, -1, InvalidOid));
  }
  const Path& plain = *item<Path>(output->pathlist, 0);
  Path* members = formula.path(output, target_of(outputs), plain.rows, column, NIL, Stage::kWhole);
  Path* path =
      &create_append_path(root, output, list_of({members}), NIL, NIL, nullptr, 0, false, -1)->path;
  // The operation above this one may have asked for another type.
  if (!equal(plain.pathtarget->exprs, path->pathtarget->exprs)) {
    path = &create_projection_path(root, output, path, plain.pathtarget)->path;
  }
  add_path(output, path);
}

}  // namespace ist::pg::aggregate
