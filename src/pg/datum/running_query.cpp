#include "pg/datum/running_query.h"

#include <unordered_map>

#include "pg/server/context.h"
#include "pg/server/guard.h"
#include "pg/server/repeatable.h"

extern "C" {
#include <access/parallel.h>
}

namespace ist::pg {
namespace {

std::unordered_map<MemoryContext, RunningQuery*> queries;

bool collect_nodes(PlanState* node, void* list) {
  List*& found = *static_cast<List**>(list);
  found = lappend(found, node);
  return versions::walk_plan_states(node, collect_nodes, list);
}

// Whether its value follows from the parameters of the statement and those that pass the test.
bool depends_only_on(Node* expression, FunctionRef<bool(int parameter)> is_allowed) {
  const bool reads_more = any_node(expression, [&](Node* node) {
    if (!IsA(node, Param)) return IsA(node, Var) || IsA(node, PlaceHolderVar) || IsA(node, SubPlan);
    // Negative numbers stand for other things, such as the arguments of an aggregate's functions.
    const Param& parameter = *castNode(Param, node);
    return parameter.paramid < 0 ||
           (parameter.paramkind != PARAM_EXTERN && !is_allowed(parameter.paramid));
  });
  return !reads_more && is_immutable(expression);
}

// The executor calls this at each fetch from a cursor, so the query may be known already.
void note_query(QueryDesc* query) {
  MemoryContext context = query->estate->es_query_cxt;
  if (!queries.contains(context)) guard([&] { make_in_context<RunningQuery>(context, *query); });
}

}  // namespace

void RunningQuery::install_hook() { versions::before_executor_runs<note_query>(); }

RunningQuery* RunningQuery::of(MemoryContext context) {
  const auto found = queries.find(context);
  return reuse_enabled && found != queries.end() ? found->second : nullptr;
}

RunningQuery::RunningQuery(const QueryDesc& query)
    : context_(query.estate->es_query_cxt),
      statement_(query.plannedstmt),
      top_node_(query.planstate) {
  queries.emplace(context_, this);
}

RunningQuery::~RunningQuery() { queries.erase(context_); }

List* RunningQuery::nodes() {
  if (nodes_ == NIL) {
    MemoryContext outer = MemoryContextSwitchTo(context_);
    List* found = NIL;
    collect_nodes(top_node_, static_cast<void*>(&found));
    nodes_ = found;
    MemoryContextSwitchTo(outer);
  }
  return nodes_;
}

// An InitPlan runs again only when a parameter that it reads has changed. A parallel worker gets
// its parameters from the leader before it starts.
const Bitmapset* RunningQuery::fixed_parameters() {
  if (fixed_parameters_.has_value()) return *fixed_parameters_;
  MemoryContext outer = MemoryContextSwitchTo(context_);
  Bitmapset* fixed = IsParallelWorker() ? bms_copy(top_node_->plan->extParam) : nullptr;
  List* init_plans = NIL;
  for (const PlanState* node : Items<PlanState>(nodes())) {
    init_plans = list_concat(init_plans, node->plan->initPlan);
  }
  for (int known = -1; known != bms_num_members(fixed);) {
    known = bms_num_members(fixed);
    for (const SubPlan* init_plan : Items<SubPlan>(init_plans)) {
      const Plan* plan = exec_subplan_get_plan(statement_, init_plan);
      if (!bms_is_subset(plan->extParam, fixed)) continue;
      for (int i = 0; i < list_length(init_plan->setParam); ++i) {
        fixed = bms_add_member(fixed, list_nth_int(init_plan->setParam, i));
      }
    }
  }
  MemoryContextSwitchTo(outer);
  return *(fixed_parameters_ = fixed);
}

bool RunningQuery::is_fixed(Node* expression) {
  return depends_only_on(
      expression, [&](int parameter) { return bms_is_member(parameter, fixed_parameters()); });
}

// A node is known by the memory context in which it evaluates expressions. Aggregates have one
// more.
Rescans* RunningQuery::running_node() {
  for (PlanState* node : Items<PlanState>(rescans_.empty() ? nodes() : NIL)) {
    if (node->ps_ExprContext == nullptr) continue;
    const ExprContext* for_inputs = IsA(node, AggState) ? castNode(AggState, node)->tmpcontext
                                    : IsA(node, WindowAggState)
                                        ? castNode(WindowAggState, node)->tmpcontext
                                        : node->ps_ExprContext;
    for (MemoryContext memory :
         {node->ps_ExprContext->ecxt_per_tuple_memory, for_inputs->ecxt_per_tuple_memory}) {
      guard([&] { rescans_.try_emplace(memory, node, memory); });
    }
  }
  const auto found = rescans_.find(CurrentMemoryContext);
  return found != rescans_.end() ? &found->second : nullptr;
}

Rescans* RunningQuery::rescans_that_change(Node* expression) {
  const bool is_steady = depends_only_on(expression, [&](int parameter) {
    const Rescans* node = running_node();
    return node != nullptr && bms_is_member(parameter, node->parameters());
  });
  return is_steady ? running_node() : nullptr;
}

// The nodes of a domain's CHECK, for one, lie elsewhere, and may be freed while the query runs.
void** RunningQuery::place_for(Sharer sharer, Node* expression) {
  MemoryContext home = GetMemoryChunkContext(expression);
  if (home != context_ && home != GetMemoryChunkContext(top_node_->plan)) return nullptr;
  return &(sharer == Sharer::kCall ? calls_ : scans_)[expression];
}

}  // namespace ist::pg
