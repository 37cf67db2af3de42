#include "pg/views/write/evaluator.h"

#include <utility>

#include "pg/executor/aggregate/input/simple_forms.h"
#include "pg/views/store/decimal_sum.h"
#include "pg/views/store/group_key.h"
#include "pg/views/write/set_calls.h"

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
  // If it is only a variable, perhaps cast to a wider integer, it need not run.
  int variable;
  int16 variable_length;
};

// One in FROM.
struct Function {
  SetExprState* call;
  ExprContext* context;  // of its own, since the call resets it
  MemoryContext arguments;
  TupleTableSlot* element;
  int column_count;
  Tuplestorestate* elements;
};

// A variable that a step sets.
struct Binding {
  int position;
  int column;
  int16 length;
};

struct Step {
  const FromItem* from;
  std::span<Binding> variables;
  ExprState* conditions;
  List* values;     // lists of ExprState
  List* functions;  // Function
};

struct TallyState {
  ExprState* filter;
  Computed id;
  Computed value;
  TallyRule::Adds adds;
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
  SetCalls* set_calls;  // null unless a key has one
  EvaluatedRows rows;
  std::size_t contribution_count;
  std::size_t contribution_room;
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
  Computed computed = {ExecInitExpr(expression, nullptr), 0, false, -1, 0};
  if (expression == nullptr) return computed;
  get_typlenbyval(exprType(as_node(expression)), &computed.length, &computed.by_value);
  if (const Var* variable = aggregate::as_column(as_node(expression))) {
    computed.variable = variable->varattno - 1;
    computed.variable_length = get_typlen(variable->vartype);
  }
  return computed;
}

Function* make_function(const RangeTblFunction& range, TupleTableSlot* variables) {
  Oid type = InvalidOid;
  TupleDesc columns = nullptr;
  if (range.funccolnames != NIL) {
    columns = BlessTupleDesc(BuildDescFromLists(range.funccolnames, range.funccoltypes,
                                                range.funccoltypmods, range.funccolcollations));
  } else if (get_expr_result_type(range.funcexpr, &type, &columns) == TYPEFUNC_SCALAR) {
    columns = CreateTemplateTupleDesc(1);
    TupleDescInitEntry(columns, 1, nullptr, type, -1, 0);
  } else if (columns == nullptr) {
    elog(ERROR, "a function in FROM gives records of no known type");
  }
  auto* function = palloc0_object(Function);
  function->context = CreateStandaloneExprContext();
  function->context->ecxt_scantuple = variables;
  function->call = ExecInitTableFunctionResult(as_expr(range.funcexpr), function->context, nullptr);
  function->arguments =
      AllocSetContextCreate(CurrentMemoryContext, "ist function", ALLOCSET_SMALL_SIZES);
  function->element = MakeSingleTupleTableSlot(CreateTupleDescCopy(columns), &TTSOpsMinimalTuple);
  function->column_count = range.funccolcount;
  return function;
}

std::span<Binding> bindings_of(const FromItem& from, const List* variables) {
  const std::span<Binding> bindings = one_for_each<Binding>(variables);
  std::size_t count = 0;
  for (int i = 0; i < list_length(variables); ++i) {
    const Var& variable = *item<Var>(variables, i);
    if (variable.varno != from.index) continue;
    bindings[count++] = {i, variable.varattno, get_typlen(variable.vartype)};
  }
  return bindings.first(count);
}

Step make_step(const Definition& definition, const FromItem& from, TupleTableSlot* variables) {
  Step step = {&from, bindings_of(from, definition.variables),
               ExecInitQual(from.conditions, nullptr), NIL, NIL};
  for (List* row : Items<List>(from.values)) {
    step.values = lappend(step.values, ExecInitExprList(row, nullptr));
  }
  for (auto* function : Items<RangeTblFunction>(from.functions)) {
    step.functions = lappend(step.functions, make_function(*function, variables));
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

inline NullableDatum compute(const Evaluator& evaluator, const Computed& computed) {
  if (computed.variable < 0) return compute(evaluator.output, computed.state);
  Datum value = evaluator.variables->tts_values[computed.variable];
  if (computed.variable_length != computed.length) {
    value = Int64GetDatum(to_integer(value, computed.variable_length));
  }
  return {value, evaluator.variables->tts_isnull[computed.variable]};
}

// Most rows leave nothing in it.
inline void reset(ExprContext* context) {
  MemoryContext memory = context->ecxt_per_tuple_memory;
  if (!memory->isReset || memory->firstchild != nullptr) ResetExprContext(context);
}

inline void append(Evaluator& evaluator, const Contribution& contribution) {
  Contribution*& all = evaluator.rows.contributions;
  if (evaluator.contribution_count == evaluator.contribution_room) {
    all = repalloc_array(all, Contribution, 2 * evaluator.contribution_room);
    evaluator.contribution_room *= 2;
  }
  all[evaluator.contribution_count++] = contribution;
}

[[gnu::always_inline]] inline void contribute(Evaluator& evaluator, int number) {
  const TallyState& tally = evaluator.tallies[number];
  if (TallyRule::is_derived(tally.adds) || !ExecQual(tally.filter, evaluator.output)) return;
  NullableDatum id = {};
  NullableDatum value = {};
  if (tally.id.state != nullptr) id = compute(evaluator, tally.id);
  if (tally.value.state != nullptr && !id.isnull) value = compute(evaluator, tally.value);
  if (id.isnull || value.isnull) return;
  const Key key = to_integer(id.value, tally.id.length);
  switch (tally.adds) {
    case TallyRule::Adds::kOne:
      return append(evaluator, {number, false, key, 1});
    case TallyRule::Adds::kValue:
      return append(evaluator, {number, false, key, to_integer(value.value, tally.value.length)});
    case TallyRule::Adds::kClass:
      return append(evaluator, {number, false, class_of_decimal(value.value), 1});
    case TallyRule::Adds::kDigits:
      return for_each_digit_entry(value.value, [&](Key exponent, int64 digits) {
        append(evaluator, {number, false, exponent, digits});
      });
    case TallyRule::Adds::kPair:
      return append(evaluator, {number, true, key, to_integer(value.value, tally.value.length)});
    case TallyRule::Adds::kLeastOfPairs:
    case TallyRule::Adds::kGreatestOfPairs:
      return;
  }
}

// An index compresses a wide value, and takes an entry of up to a third of a page.
constexpr std::size_t kMostKeyBytes = BLCKSZ / 3 - 80;

bool fits_index(const Evaluator& evaluator, std::string_view group) {
  Datum values[INDEX_MAX_KEYS];
  bool nulls[INDEX_MAX_KEYS];
  read_group_key(group, evaluator.keys.size(), values, nulls);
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

void forget_rows(Evaluator& evaluator) {
  evaluator.rows.count = 0;
  evaluator.rows.groups.len = 0;
  evaluator.contribution_count = 0;
}

void pass_rows_on(Evaluator& evaluator, RowSink sink) {
  if (evaluator.rows.count > 0) sink(evaluator.rows);
  forget_rows(evaluator);
}

[[gnu::always_inline]] inline void emit(Evaluator& evaluator, RowSink sink) {
  EvaluatedRows& rows = evaluator.rows;
  MemoryContext outer = MemoryContextSwitchTo(evaluator.output->ecxt_per_tuple_memory);
  const int start = rows.groups.len;
  begin_group_key(&rows.groups, evaluator.stamp);
  for (const Computed& key : evaluator.keys) {
    const NullableDatum value = compute(evaluator, key);
    append_key(&rows.groups, value.value, value.isnull, key.by_value, key.length);
  }
  const std::size_t length = rows.groups.len - start;
  if (length <= kMostKeyBytes / 2 || fits_index(evaluator, view_of(rows.groups).substr(start))) {
    for (int i = 0; i < std::ssize(evaluator.tallies); ++i) contribute(evaluator, i);
  } else {
    rows.groups.len = start;
    set_unstored_group(&rows.groups, evaluator.stamp, evaluator.keys.size());
  }
  MemoryContextSwitchTo(outer);
  reset(evaluator.output);
  rows.group_starts[++rows.count] = rows.groups.len;
  rows.contribution_starts[rows.count] = evaluator.contribution_count;
  if (rows.count == EvaluatedRows::kMost || rows.groups.len > BLCKSZ) pass_rows_on(evaluator, sink);
}

// Sets the variables of a step's item, each from its column number.
template <class Column>
void bind(Evaluator& evaluator, const Step& step, const Column& column) {
  TupleTableSlot* slot = evaluator.variables;
  for (const Binding& variable : step.variables) {
    const NullableDatum datum = column(variable.column);
    slot->tts_isnull[variable.position] = datum.isnull;
    slot->tts_values[variable.position] =
        MakeExpandedObjectReadOnly(datum.value, datum.isnull, variable.length);
  }
}

// The columns of several calls stand side by side, and then the ordinality.
NullableDatum function_column(const Step& step, int column, int64 ordinality) {
  for (Function* function : Items<Function>(step.functions)) {
    if (column <= function->column_count) {
      NullableDatum datum = {0, true};
      if (!TTS_EMPTY(function->element)) {
        datum.value = slot_getattr(function->element, column, &datum.isnull);
      }
      return datum;
    }
    column -= function->column_count;
  }
  return {Int64GetDatum(ordinality), false};
}

bool next_elements(const Step& step) {
  bool any = false;
  for (Function* function : Items<Function>(step.functions)) {
    if (tuplestore_gettupleslot(function->elements, true, false, function->element)) any = true;
  }
  return any;
}

void expand(Evaluator& evaluator, std::size_t depth, RowSink sink);

// The item at `depth` has just got its row.
[[gnu::always_inline]] inline void descend(Evaluator& evaluator, std::size_t depth, RowSink sink) {
  CHECK_FOR_INTERRUPTS();
  if (!ExecQual(evaluator.steps[depth].conditions, evaluator.context)) return;
  if (depth + 1 < evaluator.steps.size()) return expand(evaluator, depth + 1, sink);
  if (evaluator.set_calls == nullptr) return emit(evaluator, sink);
  for_each_row(*evaluator.set_calls, evaluator.variables, [&] { emit(evaluator, sink); });
}

// Gives the item at `depth` each of its rows.
void expand(Evaluator& evaluator, std::size_t depth, RowSink sink) {
  const Step& step = evaluator.steps[depth];
  for (List* row : Items<List>(step.values)) {
    bind(evaluator, step,
         [&](int column) { return compute(evaluator.context, item<ExprState>(row, column - 1)); });
    descend(evaluator, depth, sink);
  }
  for (Function* function : Items<Function>(step.functions)) {
    function->elements =
        ExecMakeTableFunctionResult(function->call, function->context, function->arguments,
                                    function->element->tts_tupleDescriptor, false);
  }
  int64 ordinality = 0;
  while (next_elements(step)) {
    ++ordinality;
    bind(evaluator, step, [&](int column) { return function_column(step, column, ordinality); });
    descend(evaluator, depth, sink);
  }
  if (ordinality == 0 && step.from->left_join != 0) {
    bind(evaluator, step, [](int /*column*/) { return NullableDatum{0, true}; });
    descend(evaluator, depth, sink);
  }
  for (Function* function : Items<Function>(step.functions)) tuplestore_end(function->elements);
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
  List* keys = definition.keys;
  List* columns = definition.variables;
  evaluator.set_calls = take_set_calls(keys, columns);
  evaluator.variables = ExecStoreAllNullTuple(
      MakeSingleTupleTableSlot(ExecTypeFromExprList(columns), &TTSOpsVirtual));
  evaluator.context = CreateStandaloneExprContext();
  evaluator.context->ecxt_scantuple = evaluator.variables;
  evaluator.output = evaluator.context;
  if (list_length(definition.from) > 1) {
    evaluator.output = CreateStandaloneExprContext();
    evaluator.output->ecxt_scantuple = evaluator.variables;
  }
  initStringInfo(&evaluator.rows.groups);

  evaluator.steps = one_for_each<Step>(definition.from);
  for (int i = 0; Step & step : evaluator.steps) {
    step = make_step(definition, *item<FromItem>(definition.from, i++), evaluator.variables);
  }
  evaluator.keys = one_for_each<Computed>(definition.keys);
  for (int i = 0; Computed & key : evaluator.keys) key = make_computed(item<Expr>(keys, i++));
  evaluator.contribution_room = list_length(definition.tallies) + 1;
  evaluator.rows.contributions = palloc_array(Contribution, evaluator.contribution_room);
  evaluator.tallies = one_for_each<TallyState>(definition.tallies);
  for (int i = 0; TallyState & tally : evaluator.tallies) {
    const auto& rule = *item<TallyRule>(definition.tallies, i++);
    tally = {ExecInitQual(make_ands_implicit(rule.filter), nullptr), make_computed(rule.id),
             make_computed(rule.value), rule.adds};
  }
  return &evaluator;
}

void evaluate(Evaluator& evaluator, int64 stamp, const NullableDatum* columns, std::size_t rows,
              RowSink sink) {
  evaluator.stamp = stamp;
  // An error may have left some.
  forget_rows(evaluator);
  for (std::size_t row = 0; row < rows; ++row) {
    bind(evaluator, evaluator.steps.front(), [&](int /*column*/) { return *columns++; });
    descend(evaluator, 0, sink);
    reset(evaluator.context);
  }
  pass_rows_on(evaluator, sink);
}

void end_evaluator(Evaluator& evaluator) {
  for (const Step& step : evaluator.steps) {
    for (Function* function : Items<Function>(step.functions))
      FreeExprContext(function->context, true);
  }
  if (evaluator.set_calls != nullptr) end_set_calls(*evaluator.set_calls);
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
      evaluator.rows.groups.maxlen > BLCKSZ) {
    return end_evaluator(evaluator);
  }
  MemoryContextSetParent(evaluator.own_memory,
                         GetMemoryChunkContext(const_cast<Definition*>(view.definition)));
  view.idle_evaluator = &evaluator;
}

}  // namespace ist::pg::views
