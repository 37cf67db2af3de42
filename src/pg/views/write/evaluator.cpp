#include "pg/views/write/evaluator.h"

#include <utility>

#include "pg/views/store/group_key.h"

extern "C" {
#include <access/heaptoast.h>
#include <access/toast_compression.h>
#include <access/transam.h>
#include <catalog/pg_type.h>
#include <executor/executor.h>
#include <funcapi.h>
#include <utils/expandeddatum.h>
#include <utils/lsyscache.h>
#include <utils/memutils.h>
#include <utils/tuplestore.h>
}

namespace ist::pg::views {
namespace {

// An expression that is ready to run. Its state is null if the expression is absent.
struct Computed {
  ExprState* state;
  int16 length;
  bool by_value;
};

struct Unnest {
  SetExprState* call;
  ExprContext* context;  // of its own, since the call resets it
  MemoryContext arguments;
  TupleTableSlot* element;
  int column_count;
  Tuplestorestate* elements;
};

struct Step {
  const FromItem* from;
  ExprState* conditions;
  List* values;   // lists of ExprState
  List* unnests;  // Unnest
};

struct TallyState {
  ExprState* filter;
  Computed id;
  Computed value;
  bool adds_value;
};

}  // namespace

struct Evaluator {
  const Definition* definition;
  ExprContext* context;
  ExprContext* output;  // for the keys and tallies, of which one row may have millions
  TupleTableSlot* variables;
  std::span<Step> steps;
  std::span<Computed> keys;
  std::span<TallyState> tallies;
  std::span<Contribution> contributions;
  StringInfoData group;
  int64 stamp;
  MemoryContext own_memory;  // only if it can be kept
};

namespace {

template <class T>
std::span<T> one_for_each(const List* list) {
  const auto count = static_cast<std::size_t>(list_length(list));
  return {static_cast<T*>(palloc0(count * sizeof(T))), count};
}

Computed make_computed(Expr* expression) {
  Computed computed = {ExecInitExpr(expression, nullptr), 0, false};
  if (expression != nullptr) {
    get_typlenbyval(exprType(as_node(expression)), &computed.length, &computed.by_value);
  }
  return computed;
}

Unnest* make_unnest(const RangeTblFunction& function, TupleTableSlot* variables) {
  Oid type = InvalidOid;
  TupleDesc columns = nullptr;
  if (get_expr_result_type(function.funcexpr, &type, &columns) == TYPEFUNC_SCALAR) {
    columns = CreateTemplateTupleDesc(1);
    TupleDescInitEntry(columns, 1, nullptr, type, -1, 0);
  } else if (columns == nullptr) {
    elog(ERROR, "unnest gives anonymous records");
  }
  auto* unnest = palloc0_object(Unnest);
  unnest->context = CreateStandaloneExprContext();
  unnest->context->ecxt_scantuple = variables;
  unnest->call = ExecInitTableFunctionResult(as_expr(function.funcexpr), unnest->context, nullptr);
  unnest->arguments =
      AllocSetContextCreate(CurrentMemoryContext, "ist unnest", ALLOCSET_SMALL_SIZES);
  unnest->element = MakeSingleTupleTableSlot(CreateTupleDescCopy(columns), &TTSOpsMinimalTuple);
  unnest->column_count = function.funccolcount;
  return unnest;
}

Step make_step(const FromItem& from, TupleTableSlot* variables) {
  Step step = {&from, ExecInitQual(from.conditions, nullptr), NIL, NIL};
  for (List* row : Items<List>(from.values)) {
    step.values = lappend(step.values, ExecInitExprList(row, nullptr));
  }
  for (auto* function : Items<RangeTblFunction>(from.functions)) {
    step.unnests = lappend(step.unnests, make_unnest(*function, variables));
  }
  return step;
}

NullableDatum compute(ExprContext* context, ExprState* state) {
  NullableDatum result = {};
  result.value = ExecEvalExprSwitchContext(state, context, &result.isnull);
  return result;
}

int64 to_integer(Datum value, int16 length) {
  if (length == sizeof(int16)) return DatumGetInt16(value);
  return length == sizeof(int32) ? DatumGetInt32(value) : DatumGetInt64(value);
}

Contribution contribute(const Evaluator& evaluator, const TallyState& tally) {
  Contribution result = {true, 0, 1};
  if (!ExecQual(tally.filter, evaluator.output)) return {};
  if (tally.id.state != nullptr) {
    const NullableDatum id = compute(evaluator.output, tally.id.state);
    if (id.isnull) return {};
    result.id = to_integer(id.value, tally.id.length);
  }
  if (tally.value.state != nullptr) {
    const NullableDatum value = compute(evaluator.output, tally.value.state);
    if (value.isnull) return {};
    if (tally.adds_value) result.weight = to_integer(value.value, tally.value.length);
  }
  return result;
}

// An index compresses a wide value, and takes an entry of up to a third of a page.
bool fits_index(const Evaluator& evaluator) {
  constexpr std::size_t kMostKeyBytes = BLCKSZ / 3 - 80;
  if (static_cast<std::size_t>(evaluator.group.len) <= kMostKeyBytes / 2) return true;
  Datum values[INDEX_MAX_KEYS];
  bool nulls[INDEX_MAX_KEYS];
  read_group_key(view_of(evaluator.group), evaluator.keys.size(), values, nulls);
  std::size_t bytes = 0;
  for (int i = 0; i < std::ssize(evaluator.keys); ++i) {
    if (nulls[i]) continue;
    const Computed& key = evaluator.keys[i];
    std::size_t size = datumGetSize(values[i], key.by_value, key.length);
    const char storage = get_typstorage(exprType(item(evaluator.definition->keys, i)));
    if (size > TOAST_INDEX_TARGET &&
        (storage == TYPSTORAGE_EXTENDED || storage == TYPSTORAGE_MAIN)) {
      const Datum compressed = toast_compress_datum(values[i], TOAST_PGLZ_COMPRESSION);
      if (compressed != 0) size = VARSIZE(DatumGetPointer(compressed));
    }
    bytes += MAXALIGN(size);
  }
  return bytes <= kMostKeyBytes;
}

void emit(Evaluator& evaluator, RowSink sink) {
  MemoryContext outer = MemoryContextSwitchTo(evaluator.output->ecxt_per_tuple_memory);
  begin_group_key(&evaluator.group, evaluator.stamp);
  for (const Computed& key : evaluator.keys) {
    const NullableDatum value = compute(evaluator.output, key.state);
    append_key(&evaluator.group, value.value, value.isnull, key.by_value, key.length);
  }
  const bool fits = fits_index(evaluator);
  if (!fits) set_unstored_group(&evaluator.group, evaluator.stamp, evaluator.keys.size());
  MemoryContextSwitchTo(outer);
  for (std::size_t i = 0; i < evaluator.tallies.size(); ++i) {
    evaluator.contributions[i] =
        fits ? contribute(evaluator, evaluator.tallies[i]) : Contribution{};
  }
  sink(view_of(evaluator.group), evaluator.contributions);
  ResetExprContext(evaluator.output);
}

// Sets the variables of a step's item, each from its column number.
void bind(Evaluator& evaluator, const Step& step, FunctionRef<NullableDatum(int)> column) {
  TupleTableSlot* slot = evaluator.variables;
  int position = 0;
  for (const Var* variable : Items<Var>(evaluator.definition->variables)) {
    if (variable->varno == step.from->index) {
      const NullableDatum datum = column(variable->varattno);
      slot->tts_isnull[position] = datum.isnull;
      slot->tts_values[position] = MakeExpandedObjectReadOnly(
          datum.value, datum.isnull, TupleDescAttr(slot->tts_tupleDescriptor, position)->attlen);
    }
    ++position;
  }
}

// The columns of several calls stand side by side, and then the ordinality.
NullableDatum unnested_column(const Step& step, int column, int64 ordinality) {
  for (Unnest* unnest : Items<Unnest>(step.unnests)) {
    if (column <= unnest->column_count) {
      NullableDatum datum = {0, true};
      if (!TTS_EMPTY(unnest->element)) {
        datum.value = slot_getattr(unnest->element, column, &datum.isnull);
      }
      return datum;
    }
    column -= unnest->column_count;
  }
  return {Int64GetDatum(ordinality), false};
}

bool next_elements(const Step& step) {
  bool any = false;
  for (Unnest* unnest : Items<Unnest>(step.unnests)) {
    if (tuplestore_gettupleslot(unnest->elements, true, false, unnest->element)) any = true;
  }
  return any;
}

// The item at `depth` has just got its row.
void descend(Evaluator& evaluator, std::size_t depth, RowSink sink) {
  CHECK_FOR_INTERRUPTS();
  if (!ExecQual(evaluator.steps[depth].conditions, evaluator.context)) return;
  if (++depth == evaluator.steps.size()) return emit(evaluator, sink);

  const Step& step = evaluator.steps[depth];
  for (List* row : Items<List>(step.values)) {
    bind(evaluator, step,
         [&](int column) { return compute(evaluator.context, item<ExprState>(row, column - 1)); });
    descend(evaluator, depth, sink);
  }
  for (Unnest* unnest : Items<Unnest>(step.unnests)) {
    unnest->elements = ExecMakeTableFunctionResult(unnest->call, unnest->context, unnest->arguments,
                                                   unnest->element->tts_tupleDescriptor, false);
  }
  for (int64 ordinality = 1; next_elements(step); ++ordinality) {
    bind(evaluator, step, [&](int column) { return unnested_column(step, column, ordinality); });
    descend(evaluator, depth, sink);
  }
  for (Unnest* unnest : Items<Unnest>(step.unnests)) tuplestore_end(unnest->elements);
}

// Another function may keep something for as long as it thinks its query lasts.
bool can_be_kept(const Definition& definition) {
  return !any_node(definition.row_expressions(), [](Node* node) {
    if (IsA(node, FuncExpr) || IsA(node, OpExpr)) {
      return function_of(node) >= FirstGenbkiObjectId || expression_returns_set(node);
    }
    return !IsA(node, List) && !IsA(node, Var) && !IsA(node, Const) && !IsA(node, RelabelType) &&
           !IsA(node, BoolExpr) && !IsA(node, NullTest);
  });
}

}  // namespace

Evaluator* make_evaluator(const Definition& definition) {
  auto& evaluator = *new (palloc_object(Evaluator)) Evaluator{};
  evaluator.definition = &definition;
  evaluator.variables = ExecStoreAllNullTuple(
      MakeSingleTupleTableSlot(ExecTypeFromExprList(definition.variables), &TTSOpsVirtual));
  evaluator.context = CreateStandaloneExprContext();
  evaluator.context->ecxt_scantuple = evaluator.variables;
  evaluator.output = evaluator.context;
  if (list_length(definition.from) > 1) {
    evaluator.output = CreateStandaloneExprContext();
    evaluator.output->ecxt_scantuple = evaluator.variables;
  }
  initStringInfo(&evaluator.group);

  evaluator.steps = one_for_each<Step>(definition.from);
  for (int i = 0; Step & step : evaluator.steps) {
    step = make_step(*item<FromItem>(definition.from, i++), evaluator.variables);
  }
  evaluator.keys = one_for_each<Computed>(definition.keys);
  for (int i = 0; Computed & key : evaluator.keys)
    key = make_computed(item<Expr>(definition.keys, i++));
  evaluator.contributions = one_for_each<Contribution>(definition.tallies);
  evaluator.tallies = one_for_each<TallyState>(definition.tallies);
  for (int i = 0; TallyState & tally : evaluator.tallies) {
    const auto& rule = *item<TallyRule>(definition.tallies, i++);
    tally = {ExecInitQual(make_ands_implicit(rule.filter), nullptr), make_computed(rule.id),
             make_computed(rule.value), rule.adds_value};
  }
  return &evaluator;
}

void evaluate(Evaluator& evaluator, int64 stamp, const NullableDatum* columns, RowSink sink) {
  evaluator.stamp = stamp;
  bind(evaluator, evaluator.steps.front(), [&](int /*column*/) { return *columns++; });
  descend(evaluator, 0, sink);
  ResetExprContext(evaluator.context);
}

void end_evaluator(Evaluator& evaluator) {
  for (const Step& step : evaluator.steps) {
    for (Unnest* unnest : Items<Unnest>(step.unnests)) FreeExprContext(unnest->context, true);
  }
  if (evaluator.output != evaluator.context) FreeExprContext(evaluator.output, true);
  FreeExprContext(evaluator.context, true);
}

Evaluator* borrow_evaluator(const LoadedView& view) {
  MemoryContext outer = CurrentMemoryContext;
  if (Evaluator* idle = std::exchange(view.idle_evaluator, nullptr)) {
    MemoryContextSetParent(idle->own_memory, outer);
    return idle;
  }
  if (!can_be_kept(*view.definition)) return make_evaluator(*view.definition);
  MemoryContextSwitchTo(AllocSetContextCreate(outer, "ist view evaluator", ALLOCSET_SMALL_SIZES));
  Evaluator* evaluator = make_evaluator(*view.definition);
  evaluator->own_memory = MemoryContextSwitchTo(outer);
  return evaluator;
}

void return_evaluator(const LoadedView& view, Evaluator& evaluator) {
  if (evaluator.own_memory == nullptr || view.idle_evaluator != nullptr ||
      evaluator.group.maxlen > BLCKSZ) {
    return end_evaluator(evaluator);
  }
  MemoryContextSetParent(evaluator.own_memory,
                         GetMemoryChunkContext(const_cast<Definition*>(view.definition)));
  view.idle_evaluator = &evaluator;
}

}  // namespace ist::pg::views
