// The rows of a set, in the order of another index. The scan reads that index and tests its
// entries. Once it has missed so often that sorting would have been quicker, it fetches and sorts
// the rest of the set's rows. So it takes at most about twice as long as the better way.
#include "pg/executor/page_node.h"

#include "pg/executor/index_rows.h"
#include "pg/executor/page_sort.h"

extern "C" {
#include <utils/lsyscache.h>
#include <utils/ruleutils.h>
}

namespace ist::pg {
namespace {

// A small set is seldom found in order, but its members may all come first.
constexpr double kPatienceForSmallSet = 1.0 / 3;

enum class Phase : std::uint8_t { kNotStarted, kInOrder, kSorted, kEnded };

// One of the two ways to the rows.
struct Way {
  IndexRows* rows;  // a mere EXPLAIN opens no index
  ExprState* filter;
  TupleTableSlot* row;
};

struct PageScanState {
  CustomScanState node;
  PagePlan plan;
  ComputedSets* computed_sets;
  ExprState* partition_tests;
  Way by_set;
  Way in_order;
  PageSort* sort;

  // From the first row after a rescan until the next rescan.
  ExprContext* scan_context;
  Phase phase;
  double misses_left;

  // In all loops together.
  std::uint64_t entries_read;
  std::uint64_t rows_sorted;
};

PageScanState& state_of(void* node) { return *static_cast<PageScanState*>(node); }

// PostgreSQL has compiled the expressions for rows of another form than these.
void make_slots(PageScanState& state, EState* executor) {
  ScanState& scan = state.node.ss;
  Relation table = scan.ss_currentRelation;
  const bool index_only = state.plan.in_order.index_only;
  scan.ps.subPlan = NIL;
  ExecInitScanTupleSlot(executor, &scan, RelationGetDescr(table),
                        index_only ? &TTSOpsVirtual : table_slot_callbacks(table));
  scan.ps.scanopsfixed = !index_only;
  ExecAssignScanProjectionInfo(&scan);
  state.in_order.row = scan.ss_ScanTupleSlot;
  state.by_set.row =
      index_only ? table_slot_create(table, &executor->es_tupleTable) : scan.ss_ScanTupleSlot;
}

void begin(CustomScanState* node, EState* executor, int flags) {
  PageScanState& state = state_of(node);
  ScanState& scan = node->ss;
  const PagePlan& plan = state.plan;
  make_slots(state, executor);

  ComputedSets& sets = *ComputedSets::make(&scan.ps, plan.by_set.computed_sets);
  state.computed_sets = &sets;
  state.partition_tests = sets.compile_conditions(plan.by_set.partition_tests);
  state.by_set.filter = sets.compile_conditions(scan.ps.plan->qual);
  state.in_order.filter = sets.compile_conditions(plan.order_filter);
  // This checks the user's right to call the functions.
  ExecInitQual(plan.by_set.index_conditions, &scan.ps);
  // A concurrently updated row comes from neither way, so ExecScan() must test it.
  const bool rechecks = executor->es_epq_active != nullptr && !plan.in_order.index_only;
  scan.ps.qual = rechecks ? sets.compile_conditions(plan.by_set.all_conditions) : nullptr;
  state.scan_context = CreateExprContext(executor);
  state.sort = PageSort::make(&scan, plan);
  if ((flags & EXEC_FLAG_EXPLAIN_ONLY) != 0) return;
  state.by_set.rows = IndexRows::open(&scan, plan.by_set, sets);
  state.in_order.rows = IndexRows::open(&scan, plan.in_order, sets);
}

bool passes_filter(PageScanState& state, const Way& way) {
  ExprContext* context = state.node.ss.ps.ps_ExprContext;
  context->ecxt_scantuple = way.row;
  if (ExecQual(way.filter, context)) return true;
  InstrCountFiltered1(&state, 1);
  return false;
}

void sort_the_rest(PageScanState& state) {
  const Way& way = state.by_set;
  state.sort->begin();
  while (way.rows->next(ForwardScanDirection, way.row)) {
    if (passes_filter(state, way)) {
      state.sort->add();
      ++state.rows_sorted;
    }
    ResetExprContext(state.node.ss.ps.ps_ExprContext);
  }
  state.sort->sort();
  state.phase = Phase::kSorted;
}

void start(PageScanState& state) {
  state.phase = Phase::kEnded;
  if (!ExecQual(state.partition_tests, state.scan_context)) return;
  state.by_set.rows->start(state.scan_context);
  const auto members = static_cast<double>(state.by_set.rows->only_set().size());
  if (members == 0) return;
  state.in_order.rows->start(state.scan_context);
  state.misses_left = members * state.plan.misses_per_member;
  if (members <= state.plan.most_sorted_members) state.misses_left *= kPatienceForSmallSet;
  state.phase = Phase::kInOrder;
}

bool may_be_member(PageScanState& state, IndexScanDesc entry) {
  const int column = state.plan.tested_column;
  if (column == 0) return true;
  bool is_null = false;
  const Datum value = index_getattr(entry->xs_itup, column, entry->xs_itupdesc, &is_null);
  ColumnSet& set = state.by_set.rows->only_set();
  return !is_null && set.has(set.key_of(value));
}

// False when the phase has ended.
bool next_in_order(PageScanState& state) {
  const Way& way = state.in_order;
  while (IndexScanDesc entry = way.rows->next_entry(ForwardScanDirection)) {
    ++state.entries_read;
    const ItemPointerData in_entry = entry->xs_heaptid;  // a fetch changes it
    if (may_be_member(state, entry) && way.rows->fetch(entry, way.row) &&
        passes_filter(state, way)) {
      state.sort->note_given(state.plan.in_order.index_only ? in_entry : way.row->tts_tid);
      way.rows->pause();
      return true;
    }
    ResetExprContext(state.node.ss.ps.ps_ExprContext);
    if (--state.misses_left < 0 && state.sort->knows_given_rows()) {
      way.rows->pause();
      sort_the_rest(state);
      return false;
    }
  }
  state.phase = Phase::kEnded;
  return false;
}

// WHERE CURRENT OF looks for the row in ss_ScanTupleSlot.
TupleTableSlot* next_row(ScanState* scan) {
  PageScanState& state = state_of(scan);
  if (state.phase == Phase::kNotStarted) start(state);
  if (state.phase == Phase::kInOrder && next_in_order(state)) {
    return scan->ss_ScanTupleSlot = state.in_order.row;
  }
  if (state.phase == Phase::kSorted && state.sort->next(state.by_set.row)) {
    return scan->ss_ScanTupleSlot = state.by_set.row;
  }
  state.phase = Phase::kEnded;
  return ExecClearTuple(scan->ss_ScanTupleSlot);
}

// The filter is the whole recheck; see begin().
bool passes_recheck(ScanState* /*scan*/, TupleTableSlot* /*row*/) { return true; }

TupleTableSlot* execute(CustomScanState* node) {
  return ExecScan(&node->ss, next_row, passes_recheck);
}

void rescan(CustomScanState* node) {
  PageScanState& state = state_of(node);
  const Bitmapset* changed = node->ss.ps.chgParam;
  state.computed_sets->note_changed(changed);
  for (IndexRows* rows : {state.by_set.rows, state.in_order.rows}) {
    if (rows != nullptr) rows->note_changed(changed);
  }
  state.sort->reset();
  state.phase = Phase::kNotStarted;
  ReScanExprContext(state.scan_context);
  ExecScanReScan(&node->ss);
}

void end(CustomScanState* node) {
  const PageScanState& state = state_of(node);
  state.sort->reset();
  for (IndexRows* rows : {state.by_set.rows, state.in_order.rows}) {
    if (rows != nullptr) rows->close();
  }
}

void explain(CustomScanState* node, List* ancestors, ExplainState* out) {
  const PageScanState& state = state_of(node);
  const PagePlan& plan = state.plan;
  List* context = set_deparse_context_plan(out->deparse_cxt, node->ss.ps.plan, ancestors);
  const auto show = [&](const char* label, List* conditions) {
    if (conditions == NIL) return;
    Node* all = as_node(make_ands_explicit(conditions));
    ExplainPropertyText(label, deparse_expression(all, context, out->verbose, false), out);
  };
  const auto show_index = [&](const char* label, Oid index) {
    const char* name = get_rel_name(index);
    ExplainPropertyText(label, name != nullptr ? name : "hypothetical", out);
  };
  show("One-Time Filter", plan.by_set.partition_tests);
  show_index("Index Name", plan.by_set.index);
  show("Index Cond", plan.by_set.index_conditions);
  show_index("Order Index", plan.in_order.index);
  if (plan.in_order.backward) ExplainPropertyText("Scan Direction", "Backward", out);
  show("Order Cond", plan.in_order.index_conditions);
  if (!out->analyze) return;
  ExplainPropertyUInteger("Order Entries Read", nullptr, state.entries_read, out);
  ExplainPropertyUInteger("Rows Sorted", nullptr, state.rows_sorted, out);
}

Node* create_state(CustomScan* scan) {
  static constexpr CustomExecMethods kMethods = [] {
    CustomExecMethods methods{};
    methods.CustomName = kPageScanName;
    methods.BeginCustomScan = begin;
    methods.ExecCustomScan = execute;
    methods.EndCustomScan = end;
    methods.ReScanCustomScan = rescan;
    methods.ExplainCustomScan = explain;
    return methods;
  }();
  PageScanState& state = state_of(palloc0(sizeof(PageScanState)));
  NodeSetTag(&state, T_CustomScanState);
  state.node.methods = &kMethods;
  state.plan = PagePlan::of(*scan);
  return as_node(&state);
}

}  // namespace

const CustomScanMethods kPageScanMethods{kPageScanName, create_state};

}  // namespace ist::pg
