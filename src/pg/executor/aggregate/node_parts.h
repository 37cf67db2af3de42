// What the two forms of the node share.
#pragma once

#include "base/function_ref.h"

#include "pg/executor/aggregate/input/input.h"
#include "pg/executor/aggregate/plan.h"
#include "pg/executor/aggregate/states/spill.h"

namespace ist::pg::aggregate {

inline const CustomScan& plan_of(const CustomScanState& node) {
  return *reinterpret_cast<const CustomScan*>(node.ss.ps.plan);
}

inline List* facts_of(const CustomScanState& node, int which) {
  return item<List>(plan_of(node).custom_private, which);
}

// The input from a child, in the current memory context.
Input* make_input(CustomScanState& node, int child);

// The scan tuple, all NULL, for the caller to fill.
TupleTableSlot* start_row(CustomScanState& node);

// The output for the scan tuple, or null if that fails HAVING.
TupleTableSlot* finish_row(CustomScanState& node);

// Calls `merge` with each row of a Gather above partial nodes. A NULL is an empty record.
void for_each_record(PlanState* child, FunctionRef<void(Bytes)> merge);

// Tells the children which parameters have changed. Returns whether that can change their rows.
bool pass_on_changed_parameters(CustomScanState& node);
void rescan_children(CustomScanState& node);

// Of one process, over all its scans.
struct Usage {
  std::uint64_t batches;
  std::uint64_t rows_from_pages;
  std::size_t peak_bytes;
  std::uint64_t disk_bytes;
};

void explain_stage(Stage stage, ExplainState* output);
void explain_usage(const Usage& usage, ExplainState* output);

// The methods of a node whose state is T, which starts with its CustomScanState and needs no
// destructor.
template <class T, const char* kName>
Node* make_node(CustomScan* /*plan*/) {
  static_assert(std::is_trivially_destructible_v<T>);
  static const CustomExecMethods kMethods = [] {
    CustomExecMethods methods = {};
    methods.CustomName = kName;
    methods.BeginCustomScan = [](CustomScanState* node, EState* state, int flags) {
      // The node keeps its result for a rescan, so its children need not.
      flags &= ~(EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK);
      for (Plan* child : Items<Plan>(plan_of(*node).custom_plans)) {
        node->custom_ps = lappend(node->custom_ps, ExecInitNode(child, state, flags));
      }
      reinterpret_cast<T*>(node)->begin();
    };
    methods.ExecCustomScan = [](CustomScanState* node) {
      return reinterpret_cast<T*>(node)->next();
    };
    methods.ReScanCustomScan = [](CustomScanState* node) { reinterpret_cast<T*>(node)->rescan(); };
    methods.EndCustomScan = [](CustomScanState* node) {
      reinterpret_cast<T*>(node)->end();
      for (PlanState* child : Items<PlanState>(node->custom_ps)) ExecEndNode(child);
    };
    methods.ExplainCustomScan = [](CustomScanState* node, List* ancestors, ExplainState* output) {
      reinterpret_cast<T*>(node)->explain(ancestors, output);
    };
    return methods;
  }();
  auto* node = reinterpret_cast<CustomScanState*>(new (palloc_object(T)) T{});
  NodeSetTag(node, T_CustomScanState);
  node->methods = &kMethods;
  return as_node(node);
}

}  // namespace ist::pg::aggregate
