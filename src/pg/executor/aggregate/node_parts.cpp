#include "pg/executor/aggregate/node_parts.h"

#include "pg/storage/access.h"

namespace ist::pg::aggregate {

Input* make_input(CustomScanState& node, int child) {
  const auto* outputs = static_cast<const List*>(llast(plan_of(node).custom_private));
  return new (palloc_object(Input))
      Input(&node, item<PlanState>(node.custom_ps, child), item<List>(outputs, child));
}

TupleTableSlot* start_row(CustomScanState& node) {
  ExprContext* context = node.ss.ps.ps_ExprContext;
  ResetExprContext(context);
  return context->ecxt_scantuple = ExecStoreAllNullTuple(node.ss.ss_ScanTupleSlot);
}

TupleTableSlot* finish_row(CustomScanState& node) {
  PlanState& state = node.ss.ps;
  if (state.qual != nullptr && !ExecQual(state.qual, state.ps_ExprContext)) {
    InstrCountFiltered1(&state, 1);
    return nullptr;
  }
  return state.ps_ProjInfo != nullptr ? ExecProject(state.ps_ProjInfo) : node.ss.ss_ScanTupleSlot;
}

void for_each_record(PlanState* child, FunctionRef<void(Bytes)> merge) {
  for (TupleTableSlot* row = ExecProcNode(child); !TupIsNull(row); row = ExecProcNode(child)) {
    bool is_null = false;
    const Datum record = slot_getattr(row, 1, &is_null);
    merge(is_null ? Bytes()
                  : payload_of(reinterpret_cast<const varlena*>(DatumGetPointer(record))));
  }
}

bool pass_on_changed_parameters(CustomScanState& node) {
  bool has_changed = false;
  for (PlanState* child : Items<PlanState>(node.custom_ps)) {
    if (node.ss.ps.chgParam != nullptr) UpdateChangedParamSet(child, node.ss.ps.chgParam);
    has_changed |= child->chgParam != nullptr;
  }
  return has_changed;
}

// ExecProcNode() rescans one whose parameters have changed.
void rescan_children(CustomScanState& node) {
  for (PlanState* child : Items<PlanState>(node.custom_ps)) {
    if (child->chgParam == nullptr) ExecReScan(child);
  }
}

void explain_stage(Stage stage, ExplainState* output) {
  if (stage == Stage::kWhole) return;
  ExplainPropertyText("Stage", stage == Stage::kPartial ? "Partial" : "Finalize", output);
}

void explain_usage(const Usage& usage, ExplainState* output) {
  const auto kilobytes = [](std::uint64_t bytes) { return (bytes + 1023) / 1024; };
  const auto show = [&](const char* label, const char* unit, std::uint64_t value) {
    if (value != 0 || output->format != EXPLAIN_FORMAT_TEXT) {
      ExplainPropertyUInteger(label, unit, value, output);
    }
  };
  show("Batches", nullptr, usage.batches);
  show("Rows From Pages", nullptr, usage.rows_from_pages);
  show("Peak Memory Usage", "kB", kilobytes(usage.peak_bytes));
  show("Disk Usage", "kB", kilobytes(usage.disk_bytes));
}

}  // namespace ist::pg::aggregate
