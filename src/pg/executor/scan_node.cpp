// The node takes rows from a btree or from a child scan, and leaves the filter, the projection and
// the recheck of a concurrently updated row to ExecScan().
#include "pg/executor/scan_node.h"

#include "pg/executor/computed_sets.h"
#include "pg/executor/index_rows.h"
#include "pg/executor/scan_plan.h"

extern "C" {
#include <access/tableam.h>
#include <executor/executor.h>
#include <utils/lsyscache.h>
#include <utils/ruleutils.h>
}

namespace ist::pg {
namespace {

struct SetScanState {
  CustomScanState node;
  ScanPlan plan;
  ComputedSets* computed_sets;
  ExprState* partition_tests;
  // The source of rows is one of these. A mere EXPLAIN opens no index.
  IndexRows* index_rows;
  PlanState* child;

  // From the first row after a rescan until the next rescan.
  ExprContext* scan_context;
  bool started;
  bool may_have_rows;
};

SetScanState& state_of(void* node) { return *static_cast<SetScanState*>(node); }

void begin(CustomScanState* node, EState* executor, int flags) {
  SetScanState& state = state_of(node);
  ScanState& scan = node->ss;
  const ScanPlan& plan = state.plan;

  // PostgreSQL has compiled the expressions for rows of another form than the table's own.
  scan.ps.subPlan = NIL;
  ExecInitScanTupleSlot(
      executor, &scan, RelationGetDescr(scan.ss_currentRelation),
      plan.index_only ? &TTSOpsVirtual : table_slot_callbacks(scan.ss_currentRelation));
  ExecAssignScanProjectionInfo(&scan);

  // A concurrently updated row does not come from the index, so it must pass all conditions. They
  // are compiled in any case, which checks the user's right to call their functions.
  state.computed_sets = ComputedSets::make(&scan.ps, plan.computed_sets);
  if (executor->es_epq_active != nullptr && !plan.index_only) {
    scan.ps.qual = state.computed_sets->compile_conditions(plan.all_conditions);
  } else {
    scan.ps.qual = state.computed_sets->compile_conditions(scan.ps.plan->qual);
    ExecInitQual(plan.index_conditions, &scan.ps);
  }
  state.partition_tests = state.computed_sets->compile_conditions(plan.partition_tests);
  state.scan_context = CreateExprContext(executor);

  if (plan.index == InvalidOid) {
    state.child = ExecInitNode(item<Plan>(castNode(CustomScan, scan.ps.plan)->custom_plans, 0),
                               executor, flags);
    node->custom_ps = list_of({state.child});
    // WHERE CURRENT OF looks for the row here.
    scan.ss_ScanTupleSlot = reinterpret_cast<ScanState*>(state.child)->ss_ScanTupleSlot;
  } else if ((flags & EXEC_FLAG_EXPLAIN_ONLY) == 0) {
    state.index_rows = IndexRows::open(&scan, plan, *state.computed_sets);
  }
}

void start(SetScanState& state) {
  state.may_have_rows = ExecQual(state.partition_tests, state.scan_context);
  if (state.may_have_rows && state.index_rows != nullptr) {
    state.index_rows->start(state.scan_context);
  }
  state.started = true;
}

TupleTableSlot* next_row(ScanState* scan) {
  SetScanState& state = state_of(scan);
  if (!state.started) start(state);
  TupleTableSlot* row = scan->ss_ScanTupleSlot;
  if (!state.may_have_rows) return ExecClearTuple(row);
  if (state.child == nullptr) {
    return state.index_rows->next(scan->ps.state->es_direction, row) ? row : ExecClearTuple(row);
  }
  const TupleTableSlot* output = ExecProcNode(state.child);
  return TupIsNull(output) ? ExecClearTuple(row) : row;
}

// The filter is the whole recheck; see begin().
bool passes_recheck(ScanState* /*scan*/, TupleTableSlot* /*row*/) { return true; }

TupleTableSlot* execute(CustomScanState* node) {
  return ExecScan(&node->ss, next_row, passes_recheck);
}

void rescan(CustomScanState* node) {
  SetScanState& state = state_of(node);
  Bitmapset* changed = node->ss.ps.chgParam;
  state.computed_sets->note_changed(changed);
  if (state.index_rows != nullptr) state.index_rows->note_changed(changed);
  if (state.child != nullptr) {
    // A child with changed parameters rescans itself when it is next asked for a row.
    if (changed != nullptr) UpdateChangedParamSet(state.child, changed);
    if (state.child->chgParam == nullptr) ExecReScan(state.child);
  }
  state.started = false;
  ReScanExprContext(state.scan_context);
  ExecScanReScan(&node->ss);
}

void end(CustomScanState* node) {
  if (IndexRows* rows = state_of(node).index_rows) rows->close();
  ExecEndNode(state_of(node).child);
}

void explain(CustomScanState* node, List* ancestors, ExplainState* out) {
  const ScanPlan& plan = state_of(node).plan;
  const auto text_of = [&](Node* expression) {
    List* context = set_deparse_context_plan(out->deparse_cxt, node->ss.ps.plan, ancestors);
    return deparse_expression(expression, context, out->verbose, false);
  };
  const auto show = [&](const char* label, List* conditions) {
    if (conditions == NIL) return;
    ExplainPropertyText(label, text_of(as_node(make_ands_explicit(conditions))), out);
  };
  if (plan.computed_sets != NIL) {
    ExplainPropertyText("Computed Once", text_of(as_node(plan.computed_sets)), out);
  }
  show("One-Time Filter", plan.partition_tests);
  if (plan.index == InvalidOid) return;
  const char* index = get_rel_name(plan.index);
  ExplainPropertyText("Index Name", index != nullptr ? index : "hypothetical", out);
  if (plan.backward) ExplainPropertyText("Scan Direction", "Backward", out);
  if (plan.index_only) ExplainPropertyBool("Index Only", true, out);
  if (plan.in_table_order) ExplainPropertyBool("Table Order", true, out);
  show("Index Cond", plan.index_conditions);
  if (const Instrumentation* counts = node->ss.ps.instrument; counts != nullptr && out->analyze) {
    ExplainPropertyFloat("Index Searches", nullptr, counts->ntuples2, 0, out);
    ExplainPropertyFloat("Index Entries Skipped", nullptr, counts->nfiltered2, 0, out);
  }
}

Node* create_state(CustomScan* scan) {
  static constexpr CustomExecMethods kMethods = [] {
    CustomExecMethods methods{};
    methods.CustomName = kSetScanName;
    methods.BeginCustomScan = begin;
    methods.ExecCustomScan = execute;
    methods.EndCustomScan = end;
    methods.ReScanCustomScan = rescan;
    methods.ExplainCustomScan = explain;
    return methods;
  }();
  SetScanState& state = state_of(palloc0(sizeof(SetScanState)));
  NodeSetTag(&state, T_CustomScanState);
  state.node.methods = &kMethods;
  state.plan = ScanPlan::of(*scan);
  return as_node(&state);
}

}  // namespace

const CustomScanMethods kSetScanMethods{kSetScanName, create_state};

}  // namespace ist::pg
