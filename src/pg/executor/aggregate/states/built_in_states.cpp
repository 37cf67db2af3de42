// The states of PostgreSQL's own aggregates, whose functions are called as an Agg node calls them.
#include "base/memory.h"

#include "pg/executor/aggregate/states/states.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"

extern "C" {
#include <catalog/pg_aggregate.h>
#include <catalog/pg_type_d.h>
#include <utils/builtins.h>
#include <utils/datum.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace ist::pg::aggregate {
namespace {

constexpr ColumnType kByteaType = {-1, false};

// A function that keeps its state in the aggregate's memory asks AggCheckCallContext() for that.
// Assumes that this reads only the node's tag and `curaggcontext`, and that the listed aggregates
// ask nothing else of the node.
Node* stand_in_for_agg_node(MemoryContext states) {
  auto* node = makeNode(AggState);
  node->curaggcontext = makeNode(ExprContext);
  node->curaggcontext->ecxt_per_tuple_memory = states;
  return as_node(node);
}

// Null if the aggregate has no such function.
FunctionCallInfo prepare_call(Oid function, int arguments, Oid collation, Node* caller) {
  if (function == InvalidOid) return nullptr;
  auto* info = palloc_object(FmgrInfo);
  fmgr_info(function, info);
  auto* call = static_cast<FunctionCallInfo>(palloc0(SizeForFunctionCallInfo(arguments)));
  InitFunctionCallInfoData(*call, info, arguments, collation, caller, nullptr);
  return call;
}

NullableDatum invoke(FunctionCallInfo call, NullableDatum first) {
  call->args[0] = first;
  call->isnull = false;
  const Datum value = FunctionCallInvoke(call);
  return {value, call->isnull};
}

// Applies a function of one argument, if there is one.
NullableDatum converted(FunctionCallInfo call, NullableDatum value) {
  return call == nullptr || (value.isnull && call->flinfo->fn_strict) ? value : invoke(call, value);
}

struct Functions {
  FunctionCallInfo step;
  FunctionCallInfo combine;
  FunctionCallInfo serialize;
  FunctionCallInfo deserialize;
  FunctionCallInfo finish;
  NullableDatum initial;
  ColumnType state_type;
};

NullableDatum initial_state(HeapTuple aggregate, Oid type) {
  bool is_null = false;
  const Datum written =
      SysCacheGetAttr(AGGFNOID, aggregate, Anum_pg_aggregate_agginitval, &is_null);
  if (is_null) return {0, true};
  Oid input = InvalidOid;
  Oid parameter = InvalidOid;
  getTypeInputInfo(type, &input, &parameter);
  return {OidInputFunctionCall(input, TextDatumGetCString(written), parameter, -1), false};
}

Functions functions_of(const Aggref& call, MemoryContext states) {
  HeapTuple row = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(call.aggfnoid));
  if (row == nullptr) elog(ERROR, "cache lookup failed for aggregate %u", call.aggfnoid);
  const auto& aggregate = *reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(row));
  Node* caller = stand_in_for_agg_node(states);
  const auto prepare = [&](Oid function, int arguments) {
    return prepare_call(function, arguments, call.inputcollid, caller);
  };
  Functions functions = {prepare(aggregate.aggtransfn, 1 + list_length(call.args)),
                         prepare(aggregate.aggcombinefn, 2),
                         prepare(aggregate.aggserialfn, 1),
                         prepare(aggregate.aggdeserialfn, 2),
                         prepare(aggregate.aggfinalfn, 1),
                         initial_state(row, call.aggtranstype),
                         {}};
  get_typlenbyval(call.aggtranstype, &functions.state_type.length, &functions.state_type.by_value);
  ReleaseSysCache(row);
  return functions;
}

class BuiltInStates final : public States {
 public:
  BuiltInStates(const Functions& functions, int arguments, const Surroundings& surroundings)
      : functions_(functions), arguments_(arguments), surroundings_(surroundings) {}

  void resize(std::size_t groups) override {
    std::size_t group = states_.size();
    guard([&] { states_.resize(groups); });
    for (; group < groups; ++group) states_[group] = kept(functions_.initial);
  }

  void clear() override { states_.clear(); }

  void add(const Column* arguments, int rows, const GroupNumber* groups) override {
    FunctionCallInfo step = functions_.step;
    const int passed = step->nargs - 1;
    MemoryContext outer = MemoryContextSwitchTo(surroundings_.scratch);
    for (int row = 0; row < rows; ++row) {
      bool is_skipped = false;
      for (int i = 0; i < arguments_; ++i) is_skipped |= arguments[i].nulls[row];
      if (is_skipped) continue;
      for (int i = 0; i < passed; ++i) step->args[1 + i].value = arguments[i].values[row];
      advance(states_[groups != nullptr ? groups[row] : 0], step);
      if (!surroundings_.scratch->isReset) MemoryContextReset(surroundings_.scratch);
    }
    MemoryContextSwitchTo(outer);
  }

  void write(GroupNumber group, RecordWriter& record) override {
    MemoryContext outer = MemoryContextSwitchTo(surroundings_.scratch);
    record.put_datum(converted(functions_.serialize, states_[group]), written_type());
    MemoryContextReset(MemoryContextSwitchTo(outer));
  }

  void merge(GroupNumber group, RecordReader& record) override {
    MemoryContext outer = MemoryContextSwitchTo(surroundings_.scratch);
    if (const NullableDatum other = record.take_datum(written_type()); !other.isnull) {
      functions_.combine->args[1] = converted(functions_.deserialize, other);
      advance(states_[group], functions_.combine);
    }
    MemoryContextReset(MemoryContextSwitchTo(outer));
  }

  NullableDatum result(GroupNumber group) override {
    return converted(functions_.finish, states_[group]);
  }

  std::size_t memory_bytes() const override { return states_.size() * sizeof(NullableDatum); }

  bool is_slow_to_write() const override { return !written_type().by_value; }

 private:
  ColumnType written_type() const {
    return functions_.serialize != nullptr ? kByteaType : functions_.state_type;
  }

  NullableDatum kept(NullableDatum state) const {
    if (state.isnull || functions_.state_type.by_value) return state;
    MemoryContext outer = MemoryContextSwitchTo(surroundings_.groups);
    state.value = datumCopy(state.value, false, functions_.state_type.length);
    MemoryContextSwitchTo(outer);
    return state;
  }

  // A strict function starts from its first input. None of those listed returns NULL.
  void advance(NullableDatum& state, FunctionCallInfo call) {
    const NullableDatum next =
        state.isnull && call->flinfo->fn_strict ? call->args[1] : invoke(call, state);
    if (functions_.state_type.by_value) [[likely]] {
      state = next;
    } else if (state.isnull || next.value != state.value) {
      const NullableDatum old = std::exchange(state, kept(next));
      if (!old.isnull) pfree(DatumGetPointer(old.value));
    }
  }

  Functions functions_;
  int arguments_;
  Surroundings surroundings_;
  Vector<NullableDatum> states_;
};

}  // namespace

States* make_built_in_states(const Aggref& call, const Surroundings& surroundings) {
  const Functions functions = functions_of(call, surroundings.groups);
  const int arguments = list_length(arguments_to_evaluate(call));
  return guard([&] {
    return make_in_context<BuiltInStates>(surroundings.query, functions, arguments, surroundings);
  });
}

}  // namespace ist::pg::aggregate
