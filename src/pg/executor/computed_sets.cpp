// A copy of each condition is compiled, in which a parameter stands in for each set. The hook
// paramCompile, which is there for PL/pgSQL's variables, turns that parameter into a call of
// fetch().
#include "pg/executor/computed_sets.h"

#include <optional>

#include "pg/datum/datum.h"
#include "pg/executor/inputs.h"
#include "pg/executor/shared_set.h"
#include "pg/server/guard.h"

extern "C" {
#include <executor/execExpr.h>
#include <utils/expandeddatum.h>
}

namespace ist::pg {
namespace {

// Functions know an object again in O(1), and bytes only by comparing them. A pointer to a stored
// value stays, since perhaps little of that will be read.
NullableDatum in_recognisable_form(NullableDatum set) {
  if (set.isnull) return set;
  if (!VARATT_IS_EXTERNAL(DatumGetPointer(set.value))) {
    set.value = guard([&] { return to_read_only_datum(set_from_datum(set.value)); });
  }
  return {MakeExpandedObjectReadOnlyInternal(set.value), false};
}

class ComputedSet {
 public:
  ComputedSet(PlanState* scan, Node* expression)
      : expression_(expression),
        compiled_(ExecInitExpr(as_expr(expression), scan)),
        context_(CreateExprContext(scan->state)),
        inputs_(*scan->state) {
    inputs_.add(expression);
  }

  void note_changed(const Bitmapset* parameters) {
    if (inputs_.have_changed(parameters)) value_.reset();
  }

  NullableDatum value() {
    if (!value_.has_value()) [[unlikely]] {
      ReScanExprContext(context_);
      MemoryContext outer = MemoryContextSwitchTo(context_->ecxt_per_tuple_memory);
      value_ = shared_or_computed();
      MemoryContextSwitchTo(outer);
    }
    return *value_;
  }

 private:
  NullableDatum shared_or_computed() {
    if (shared_ == nullptr) shared_ = SharedSet::of(context_->ecxt_estate, expression_);
    const ParamExecData* parameters = context_->ecxt_param_exec_vals;
    if (shared_ != nullptr) {
      const std::optional<NullableDatum> known = guard([&] { return shared_->value(parameters); });
      if (known.has_value()) return in_recognisable_form(*known);
    }
    NullableDatum result{};
    result.value = ExecEvalExpr(compiled_, context_, &result.isnull);
    result = in_recognisable_form(result);
    if (shared_ != nullptr) guard([&] { shared_->keep(result, parameters); });
    return result;
  }

  Node* expression_;
  ExprState* compiled_;
  ExprContext* context_;  // holds the value
  Inputs inputs_;
  SharedSet* shared_ = nullptr;
  std::optional<NullableDatum> value_;
};

void fetch(ExprState* /*expression*/, ExprEvalStep* step, ExprContext* /*context*/) {
  const NullableDatum value = static_cast<ComputedSet*>(step->d.cparam.paramarg)->value();
  *step->resvalue = value.value;
  *step->resnull = value.isnull;
}

// The query's own parameters count from 1, and the stand-ins downwards from -1.
int number_of_stand_in(int position) { return -1 - position; }

Param* stand_in_for(Node* expression, int position) {
  auto* stand_in = makeNode(Param);
  stand_in->paramkind = PARAM_EXTERN;
  stand_in->paramid = number_of_stand_in(position);
  stand_in->paramtype = exprType(expression);
  stand_in->paramtypmod = -1;
  stand_in->location = -1;
  return stand_in;
}

struct Parameters {
  List* sets;
  ParamListInfo of_query;
};

void compile_parameter(ParamListInfo list, Param* parameter, ExprState* expression, Datum* value,
                       bool* is_null) {
  const auto& [sets, of_query] = *static_cast<Parameters*>(list->paramCompileArg);
  ExprEvalStep step{};
  step.resvalue = value;
  step.resnull = is_null;
  if (parameter->paramid < 0) {
    step.opcode = EEOP_PARAM_CALLBACK;
    step.d.cparam.paramfunc = fetch;
    step.d.cparam.paramarg = item<ComputedSet>(sets, number_of_stand_in(parameter->paramid));
  } else if (of_query != nullptr && of_query->paramCompile != nullptr) {
    return of_query->paramCompile(of_query, parameter, expression, value, is_null);
  } else {
    step.opcode = EEOP_PARAM_EXTERN;
    step.d.param.paramid = parameter->paramid;
    step.d.param.paramtype = parameter->paramtype;
  }
  ExprEvalPushStep(expression, &step);
}

}  // namespace

ComputedSets* ComputedSets::make(PlanState* scan, List* expressions) {
  auto* sets = new (palloc(sizeof(ComputedSets))) ComputedSets;
  sets->scan_ = scan;
  for (Node* expression : Items(expressions)) {
    sets->stand_ins_[expression] = stand_in_for(expression, list_length(sets->sets_));
    sets->sets_ =
        lappend(sets->sets_, new (palloc(sizeof(ComputedSet))) ComputedSet(scan, expression));
  }
  return sets;
}

void ComputedSets::note_changed(const Bitmapset* parameters) {
  for (ComputedSet* set : Items<ComputedSet>(sets_)) set->note_changed(parameters);
}

// The parameters in a sub-select's test may change without a rescan.
Node* ComputedSets::with_stand_ins(Node* expression) const {
  if (expression == nullptr || sets_ == NIL || IsA(expression, SubPlan)) return expression;
  const bool has_value = !IsA(expression, List) && !IsA(expression, CaseWhen);
  if (void* stand_in = has_value ? stand_ins_.find(expression) : nullptr) {
    return static_cast<Node*>(stand_in);
  }
  return replace_children(expression, [&](Node* child) { return with_stand_ins(child); });
}

// An error in between ends the query, and nothing reads its parameters after that.
ExprState* ComputedSets::with_own_parameters(FunctionRef<ExprState*()> compile) const {
  if (sets_ == NIL) return compile();
  ParamListInfo& current = scan_->state->es_param_list_info;
  Parameters parameters{sets_, current};
  current = makeParamList(0);
  current->paramCompile = compile_parameter;
  current->paramCompileArg = &parameters;
  ExprState* compiled = compile();
  current = parameters.of_query;
  return compiled;
}

ExprState* ComputedSets::compile_conditions(List* conditions) const {
  return with_own_parameters(
      [&] { return ExecInitQual(castNode(List, with_stand_ins(as_node(conditions))), scan_); });
}

ExprState* ComputedSets::compile(Node* expression) const {
  return with_own_parameters(
      [&] { return ExecInitExpr(as_expr(with_stand_ins(expression)), scan_); });
}

}  // namespace ist::pg
