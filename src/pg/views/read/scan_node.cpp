// The view scan in the executor. It decides at its first row whether it reads the store or runs
// its child.
#include "base/assert.h"
#include "pg/views/read/groups.h"
#include "pg/views/read/ranges.h"
#include "pg/views/read/scan_plan.h"
#include "pg/views/read/trust.h"

extern "C" {
#include <utils/expandeddatum.h>
#include <utils/lsyscache.h>
#include <utils/ruleutils.h>
}

namespace ist::pg::views {
namespace {

struct Range {
  RangeState* bounds;
  ExprState* holds;  // only if another range follows
};

struct ViewScan {
  CustomScanState node;
  PlanState* child;  // only in the role kView
  // One of these two is set once it has decided.
  GroupScan* groups;
  const char* obstacle;

  ExprState* gates;
  ExprState* conditions;
  std::span<Range> ranges;
  List* derived_outputs;
  ExprContext* bounds_context;
  std::size_t next_range;
  bool is_in_range;

  const CustomScan& plan() const { return *reinterpret_cast<CustomScan*>(node.ss.ps.plan); }
  List* expressions(ScanExpressions which) const { return item<List>(plan().custom_exprs, which); }
  List* facts(ScanFacts which) const { return item<List>(plan().custom_private, which); }
  int number(ScanNumber which) const { return list_nth_int(facts(kNumbers), which); }
  ScanRole role() const { return static_cast<ScanRole>(number(kRole)); }
  Oid relation(ScanRelation which) const { return list_nth_oid(facts(kRelations), which); }
};

ViewScan& scan_of(CustomScanState* node) { return *reinterpret_cast<ViewScan*>(node); }

// Starting the child also checks the user's privileges on the definition's functions.
void begin(CustomScanState* node, EState* state, int flags) {
  ViewScan& scan = scan_of(node);
  if (scan.role() != ScanRole::kView) return;
  Plan* child = item<Plan>(scan.plan().custom_plans, 0);
  scan.child = ExecInitNode(child, state, IsA(child, Material) ? flags | EXEC_FLAG_REWIND : flags);
  node->custom_ps = list_of({scan.child});
}

std::span<const Key> lookups_of(ViewScan& scan, int total) {
  const List* lookups = scan.expressions(kLookups);
  const List* expressions = lookups != NIL ? item<List>(lookups, total) : NIL;
  PlanState* node = &scan.node.ss.ps;
  Key* ids = palloc_array(Key, list_length(expressions));
  Key* end = ids;
  for (Expr* id : Items<Expr>(expressions)) {
    bool is_null = false;
    *end = DatumGetInt64(
        ExecEvalExprSwitchContext(ExecInitExpr(id, node), node->ps_ExprContext, &is_null));
    end += !is_null;
  }
  std::sort(ids, end);
  return {ids, std::unique(ids, end)};
}

std::span<const WantedTotal> totals_of(ViewScan& scan) {
  const List* fields = scan.facts(kTotals);
  const int count = list_length(fields) / 3;
  WantedTotal* totals = palloc_array(WantedTotal, count);
  for (int i = 0; i < count; ++i) {
    totals[i] = {{static_cast<Total::Kind>(list_nth_int(fields, 3 * i)),
                  list_nth_int(fields, 3 * i + 1), list_nth_int(fields, 3 * i + 2)},
                 lookups_of(scan, i)};
  }
  return {totals, static_cast<std::size_t>(count)};
}

void open_store(ViewScan& scan, std::span<const int64> stamps) {
  PlanState* node = &scan.node.ss.ps;
  scan.groups = begin_group_scan(scan.relation(kStore), node->state->es_snapshot, stamps,
                                 totals_of(scan), scan.number(kTallyCount));
  scan.gates = ExecInitQual(scan.expressions(kGates), node);
  scan.conditions = ExecInitQual(scan.expressions(kConditions), node);
  scan.derived_outputs = ExecInitExprList(scan.expressions(kDerivedOutputs), node);
  scan.bounds_context = CreateExprContext(node->state);
  const List* ranges = scan.expressions(kRanges);
  const int count = list_length(ranges);
  scan.ranges = {palloc_array(Range, count), static_cast<std::size_t>(count)};
  for (int i = 0; i < count; ++i) {
    List* bounds = item<List>(ranges, i);
    scan.ranges[i] = {prepare_range(bounds, index_of(*scan.groups), node),
                      i + 1 < count ? ExecInitQual(bounds, node) : nullptr};
  }
}

void decide(ViewScan& scan) {
  if (!view_scan_enabled) {
    scan.obstacle = "ist.enable_view_scan is off";
    return;
  }
  EState* state = scan.node.ss.ps.state;
  MemoryContext outer = MemoryContextSwitchTo(state->es_query_cxt);
  const Trust trust =
      judge(scan.relation(kStore), scan.relation(kSource), scan.facts(kTables), state->es_snapshot);
  if (trust.obstacle == nullptr) open_store(scan, trust.stamps);
  if (trust.is_problem && scan.role() == ScanRole::kView &&
      get_rel_name(scan.relation(kView)) != nullptr) {
    warn_once(scan.relation(kView), trust.obstacle);
  }
  scan.obstacle = trust.obstacle;
  MemoryContextSwitchTo(outer);
}

// A group that lies in two ranges is given by the first.
bool accepts_keys(const ViewScan& scan) {
  ExprContext* context = scan.node.ss.ps.ps_ExprContext;
  ResetExprContext(context);
  for (const Range& earlier : scan.ranges.first(scan.next_range - 1)) {
    if (ExecQual(earlier.holds, context)) return false;
  }
  return ExecQual(scan.conditions, context);
}

bool next_in_ranges(ViewScan& scan, TupleTableSlot* group) {
  if (scan.next_range == 0 && !ExecQualAndReset(scan.gates, scan.node.ss.ps.ps_ExprContext))
    return false;
  const auto next_one = scan.role() == ScanRole::kShares ? next_share : next_group;
  while (!scan.is_in_range || !next_one(*scan.groups, group->tts_values, group->tts_isnull,
                                        [&] { return accepts_keys(scan); })) {
    scan.is_in_range = scan.next_range < scan.ranges.size();
    if (!scan.is_in_range) return false;
    ResetExprContext(scan.bounds_context);
    RangeState& bounds = *scan.ranges[scan.next_range++].bounds;
    seek_groups(*scan.groups, scan_keys_of(bounds, scan.bounds_context),
                static_cast<ScanDirection>(scan.number(kDirection)));
  }
  return true;
}

TupleTableSlot* next_of_store(ViewScan& scan) {
  PlanState* node = &scan.node.ss.ps;
  TupleTableSlot* group = ExecStoreAllNullTuple(scan.node.ss.ss_ScanTupleSlot);
  ExprContext* context = node->ps_ExprContext;
  context->ecxt_scantuple = group;
  while (true) {
    if (!next_in_ranges(scan, group)) return ExecClearTuple(node->ps_ResultTupleSlot);
    if (ExecQual(node->qual, context)) break;
    InstrCountFiltered1(node, 1);
  }
  int column = group->tts_tupleDescriptor->natts - list_length(scan.derived_outputs);
  for (ExprState* output : Items<ExprState>(scan.derived_outputs)) {
    const Datum value = ExecEvalExprSwitchContext(output, context, &group->tts_isnull[column]);
    group->tts_values[column] =
        MakeExpandedObjectReadOnly(value, group->tts_isnull[column],
                                   TupleDescAttr(group->tts_tupleDescriptor, column)->attlen);
    ++column;
  }
  return node->ps_ProjInfo != nullptr ? ExecProject(node->ps_ProjInfo) : group;
}

TupleTableSlot* next(CustomScanState* node) {
  ViewScan& scan = scan_of(node);
  if (scan.groups == nullptr && scan.obstacle == nullptr) decide(scan);
  IST_ASSERT(scan.groups != nullptr || scan.child != nullptr);
  return scan.groups != nullptr ? next_of_store(scan) : next_row_as_own(node->ss.ps, scan.child);
}

void rescan(CustomScanState* node) {
  ViewScan& scan = scan_of(node);
  scan.next_range = 0;
  scan.is_in_range = false;
  if (scan.groups != nullptr || scan.child == nullptr) return;
  if (node->ss.ps.chgParam != nullptr) UpdateChangedParamSet(scan.child, node->ss.ps.chgParam);
  if (scan.child->chgParam == nullptr) ExecReScan(scan.child);
}

void end(CustomScanState* node) {
  ViewScan& scan = scan_of(node);
  if (scan.groups != nullptr) end_group_scan(*scan.groups);
  ExecEndNode(scan.child);
}

void explain(CustomScanState* node, List* ancestors, ExplainState* output) {
  const ViewScan& scan = scan_of(node);
  List* context = set_deparse_context_plan(output->deparse_cxt, node->ss.ps.plan, ancestors);
  const auto show = [&](const char* label, Expr* condition) {
    ExplainPropertyText(
        label, deparse_expression(as_node(condition), context, output->verbose, false), output);
  };
  if (const char* name = get_rel_name(scan.relation(kView)))
    ExplainPropertyText("View", name, output);
  if (scan.number(kDirection) == BackwardScanDirection) {
    ExplainPropertyText("Scan Direction", "Backward", output);
  }
  if (List* gates = scan.expressions(kGates)) show("One-Time Filter", make_ands_explicit(gates));
  List* ranges = NIL;
  for (List* bounds : Items<List>(scan.expressions(kRanges))) {
    if (bounds != NIL) ranges = lappend(ranges, make_ands_explicit(bounds));
  }
  if (ranges != NIL) {
    show("Key Range", list_length(ranges) == 1 ? item<Expr>(ranges, 0) : make_orclause(ranges));
  }
  if (List* conditions = scan.expressions(kConditions)) {
    show("Key Filter", make_ands_explicit(conditions));
  }
  List* ids = NIL;
  for (List* of_one_map : Items<List>(scan.expressions(kLookups))) {
    for (Node* id : Items(of_one_map)) {
      ids = lappend(ids, deparse_expression(id, context, output->verbose, false));
    }
  }
  if (ids != NIL) ExplainPropertyList("Map Lookups", ids, output);
  if (!output->analyze) return;
  if (scan.obstacle != nullptr && scan.child != nullptr)
    ExplainPropertyText("Read Table Because", scan.obstacle, output);
  if (scan.groups != nullptr) {
    const GroupScanCounts counts = counts_of(*scan.groups);
    ExplainPropertyUInteger("Parts Read", nullptr, counts.parts_read, output);
    if (counts.sieves > 0) ExplainPropertyUInteger("Key Sieves", nullptr, counts.sieves, output);
  }
}

Node* make_state(CustomScan* /*plan*/) {
  static const CustomExecMethods kMethods = [] {
    CustomExecMethods methods = {};
    methods.CustomName = kViewScanName;
    methods.BeginCustomScan = begin;
    methods.ExecCustomScan = next;
    methods.EndCustomScan = end;
    methods.ReScanCustomScan = rescan;
    methods.ExplainCustomScan = explain;
    return methods;
  }();
  auto* scan = new (palloc_object(ViewScan)) ViewScan{};
  NodeSetTag(scan, T_CustomScanState);
  scan->node.methods = &kMethods;
  return as_node(scan);
}

}  // namespace

const CustomScanMethods kViewScanMethods = {kViewScanName, make_state};

const char* start_view_scan(PlanState* scan) {
  ViewScan& own = scan_of(castNode(CustomScanState, scan));
  IST_ASSERT(own.plan().methods == &kViewScanMethods);
  decide(own);
  return own.obstacle;
}

TupleTableSlot* next_row_as_own(PlanState& node, PlanState* child) {
  TupleTableSlot* row = ExecProcNode(child);
  TupleTableSlot* result = ExecClearTuple(node.ps_ResultTupleSlot);
  if (TupIsNull(row)) return result;
  slot_getallattrs(row);
  std::copy_n(row->tts_values, result->tts_tupleDescriptor->natts, result->tts_values);
  std::copy_n(row->tts_isnull, result->tts_tupleDescriptor->natts, result->tts_isnull);
  return ExecStoreVirtualTuple(result);
}

}  // namespace ist::pg::views
