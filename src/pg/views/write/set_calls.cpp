#include "pg/views/write/set_calls.h"

#include "pg/views/define/definition.h"

extern "C" {
#include <utils/expandeddatum.h>
#include <utils/memutils.h>
}

namespace ist::pg::views {
namespace {

struct Call {
  SetExprState* state;
  int column;
  ExprDoneCond progress;
};

// The calls that have others nested equally deep in them.
struct Level {
  List* calls;
  ExprContext* results;
  MemoryContext arguments;
};

}  // namespace

struct SetCalls {
  List* levels;  // the innermost first
};

namespace {

Level& level_at(SetCalls& calls, int depth) {
  if (depth == list_length(calls.levels)) {
    MemoryContext arguments =
        AllocSetContextCreate(CurrentMemoryContext, "ist set calls", ALLOCSET_SMALL_SIZES);
    calls.levels = lappend(calls.levels, new (palloc_object(Level))
                                             Level{NIL, CreateStandaloneExprContext(), arguments});
  }
  return *item<Level>(calls.levels, depth);
}

// Raises `depth` to the number of calls that are nested in the node.
Node* without_calls(SetCalls& calls, Node* node, List*& columns, int& depth) {
  int below = 0;
  Node* copy = replace_children(
      node, [&](Node* child) { return without_calls(calls, child, columns, below); });
  depth = std::max(depth, below + (is_set_call(node) ? 1 : 0));
  if (!is_set_call(node)) return copy;
  Level& level = level_at(calls, below);
  SetExprState* state = ExecInitFunctionResultSet(as_expr(copy), level.results, nullptr);
  level.calls = lappend(level.calls,
                        new (palloc_object(Call)) Call{state, list_length(columns), ExprEndResult});
  columns = lappend(list_copy(columns), copy);
  return as_node(
      makeVar(1, list_length(columns), exprType(node), exprTypmod(node), exprCollation(node), 0));
}

// A call that has ended gives NULL. Returns false if all have.
bool advance(const Level& level, TupleTableSlot* columns) {
  ResetExprContext(level.results);
  MemoryContext outer = MemoryContextSwitchTo(level.results->ecxt_per_tuple_memory);
  bool has_row = false;
  for (Call* call : Items<Call>(level.calls)) {
    bool& is_null = columns->tts_isnull[call->column];
    is_null = true;
    if (call->progress != ExprMultipleResult) continue;
    const Datum value = ExecMakeFunctionResultSet(call->state, level.results, level.arguments,
                                                  &is_null, &call->progress);
    columns->tts_values[call->column] = MakeExpandedObjectReadOnly(
        value, is_null, TupleDescAttr(columns->tts_tupleDescriptor, call->column)->attlen);
    has_row = has_row || call->progress != ExprEndResult;
  }
  MemoryContextSwitchTo(outer);
  return has_row;
}

void loop_from(const SetCalls& calls, int depth, TupleTableSlot* columns,
               FunctionRef<void()> visit) {
  if (depth == list_length(calls.levels)) return visit();
  const Level& level = *item<Level>(calls.levels, depth);
  level.results->ecxt_scantuple = columns;
  for (Call* call : Items<Call>(level.calls)) call->progress = ExprMultipleResult;
  while (advance(level, columns)) {
    CHECK_FOR_INTERRUPTS();
    loop_from(calls, depth + 1, columns, visit);
  }
  MemoryContextReset(level.arguments);
}

}  // namespace

SetCalls* take_set_calls(List*& keys, List*& columns) {
  if (!expression_returns_set(as_node(keys))) return nullptr;
  auto* calls = palloc0_object(SetCalls);
  int depth = 0;
  keys = castNode(List, without_calls(*calls, as_node(keys), columns, depth));
  return calls;
}

void for_each_row(SetCalls& calls, TupleTableSlot* columns, FunctionRef<void()> visit) {
  loop_from(calls, 0, columns, visit);
}

void end_set_calls(SetCalls& calls) {
  for (const auto* level : Items<Level>(calls.levels)) FreeExprContext(level->results, true);
}

}  // namespace ist::pg::views
