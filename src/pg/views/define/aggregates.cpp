#include "pg/views/define/aggregates.h"

#include <algorithm>
#include <string_view>

extern "C" {
#include <access/transam.h>
#include <catalog/dependency.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_type.h>
#include <commands/extension.h>
#include <utils/builtins.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/regproc.h>
}

namespace ist::pg::views {
namespace {

using Adds = TallyRule::Adds;
using Kind = Total::Kind;

int tally_for(Definition& definition, const TallyRule& rule) {
  for (int i = 0; i < list_length(definition.tallies); ++i) {
    const auto& known = *item<TallyRule>(definition.tallies, i);
    if (equal(known.filter, rule.filter) && equal(known.id, rule.id) &&
        equal(known.value, rule.value) && known.adds == rule.adds) {
      return i;
    }
  }
  definition.tallies = lappend(definition.tallies, new (palloc_object(TallyRule)) TallyRule(rule));
  return list_length(definition.tallies) - 1;
}

// Its values are integers, in their order.
bool can_be_id(Oid type) {
  constexpr Oid kTypes[] = {INT2OID, INT4OID, INT8OID, DATEOID, TIMESTAMPOID, TIMESTAMPTZOID};
  return std::ranges::count(kTypes, getBaseType(type)) != 0;
}

std::optional<Kind> kind_of_builtin(Oid function) {
  switch (function) {
    case F_MIN_INT2:
    case F_MIN_INT4:
    case F_MIN_INT8:
    case F_MIN_DATE:
    case F_MIN_TIMESTAMP:
    case F_MIN_TIMESTAMPTZ:
      return Kind::kLeast;
    case F_MAX_INT2:
    case F_MAX_INT4:
    case F_MAX_INT8:
    case F_MAX_DATE:
    case F_MAX_TIMESTAMP:
    case F_MAX_TIMESTAMPTZ:
      return Kind::kGreatest;
    case F_SUM_INT2:
    case F_SUM_INT4:
      return Kind::kSum;
    case F_SUM_INT8:
      return Kind::kNumericSum;
    case F_SUM_NUMERIC:
      return Kind::kDecimalSum;
    case F_AVG_INT2:
    case F_AVG_INT4:
    case F_AVG_INT8:
      return Kind::kAverage;
    case F_AVG_NUMERIC:
      return Kind::kDecimalAverage;
    default:
      return std::nullopt;
  }
}

// A set or a map is mostly too wide to be a key.
const char* hint_for(std::string_view own_name, bool distinct) {
  if (own_name == "ist_min_agg" || own_name == "ist_max_agg" ||
      (own_name == "ist_sum_agg" && !distinct)) {
    return "Put ist_entries of the map into FROM, and aggregate its key and value.";
  }
  if (own_name == "ist_union_agg") return "Put unnest of the set into FROM, and use ist_agg.";
  if (own_name == "ist_count_members_agg" && !distinct)
    return "Put unnest of the set into FROM, and use ist_count_agg.";
  return "Group by its argument too, with count(*), and aggregate in a view on top of this one.";
}

std::string_view own_name_of(Oid function) {
  return function >= FirstNormalObjectId && belongs_to_ist(function) ? get_func_name(function) : "";
}

[[noreturn]] void refuse_aggregate(const Aggref& call) {
  if (call.aggfnoid == F_COUNT_ANY) {
    refuse(psprintf("count(DISTINCT) of type %s", format_type_be(linitial_oid(call.aggargtypes))),
           "Group by its argument too, and count in a view on top of this one. Or count the "
           "integers that ist_id_from_text and ist_id_from_uuid make.");
  }
  const bool distinct = call.aggdistinct != NIL;
  refuse(psprintf("%sthe aggregate %s", distinct ? "DISTINCT in " : "",
                  format_procedure(call.aggfnoid)),
         hint_for(own_name_of(call.aggfnoid), distinct));
}

}  // namespace

Expr* argument(const Aggref& call, int position) {
  if (position >= list_length(call.args)) return nullptr;
  Node* value = as_node(item<TargetEntry>(call.args, position)->expr);
  const Oid function = function_of(value);
  const bool is_widened = function == F_INT8_INT4 || function == F_INT8_INT2;
  return as_expr(is_widened ? item(arguments_of(value), 0) : value);
}

std::optional<Kind> kind_of(const Aggref& call) {
  const Oid function = call.aggfnoid;
  const bool distinct = call.aggdistinct != NIL;
  if (function == F_COUNT_) return call.aggfilter == nullptr ? Kind::kRows : Kind::kCount;
  if (function == F_COUNT_ANY && !distinct) return Kind::kCount;
  if (function == F_COUNT_ANY && can_be_id(linitial_oid(call.aggargtypes))) return Kind::kDistinct;
  const std::optional<Kind> builtin = kind_of_builtin(function);
  if (builtin.has_value() && (!distinct || has_ids(*builtin))) return builtin;
  const std::string_view name = own_name_of(function);
  if (name == "ist_agg") return Kind::kSet;
  const bool takes_rows = list_length(call.args) == 2;
  if (name == "ist_min_agg" && takes_rows) return Kind::kLeastMap;
  if (name == "ist_max_agg" && takes_rows) return Kind::kGreatestMap;
  if (!distinct && (name == "ist_count_agg" || (name == "ist_sum_agg" && takes_rows)))
    return Kind::kMap;
  return std::nullopt;
}

bool belongs_to_ist(Oid function) {
  return getExtensionOfObject(ProcedureRelationId, function) == get_extension_oid("ist", false);
}

bool has_ids(Kind kind) {
  return kind == Kind::kDistinct || kind == Kind::kLeast || kind == Kind::kGreatest ||
         kind == Kind::kSet || kind == Kind::kWeights || Total{kind, 0, 0}.is_map();
}

void add_aggregate(Definition& definition, Aggref* call) {
  for (auto* known : Items<Aggregate>(definition.aggregates)) {
    if (is_same_aggregate(*known->call, *call)) return;
  }
  const std::optional<Kind> found = kind_of(*call);
  if (!found.has_value()) refuse_aggregate(*call);
  const Kind kind = *found;
  if (call->aggorder != NIL) refuse("ORDER BY in an aggregate", "The order has no effect on it.");
  auto* aggregate = new (palloc_object(Aggregate)) Aggregate{call, {kind, 0, 0}};
  definition.aggregates = lappend(definition.aggregates, aggregate);
  if (kind == Kind::kRows) return;

  const bool is_decimal = kind == Kind::kDecimalSum || kind == Kind::kDecimalAverage;
  TallyRule rule = {.filter = call->aggfilter,
                    .id = has_ids(kind) ? argument(*call, 0) : nullptr,
                    .value = argument(*call, has_ids(kind) ? 1 : 0),
                    .adds = is_decimal ? Adds::kClass : Adds::kOne};
  if (aggregate->total.has_pairs()) rule.adds = Adds::kPair;
  aggregate->total.counts = tally_for(definition, rule);
  if (aggregate->total.has_pairs()) {
    rule.adds = kind == Kind::kLeastMap ? Adds::kLeastOfPairs : Adds::kGreatestOfPairs;
  } else if (kind != Kind::kCount && rule.value != nullptr) {
    rule.adds = is_decimal ? Adds::kDigits : Adds::kValue;
  }
  aggregate->total.sums = tally_for(definition, rule);
}

bool is_same_aggregate(const Aggref& a, const Aggref& b) {
  if (a.aggfnoid != b.aggfnoid || list_length(a.args) != list_length(b.args) ||
      (a.aggdistinct == NIL) != (b.aggdistinct == NIL) || !equal(a.aggorder, b.aggorder) ||
      !equal(a.aggfilter, b.aggfilter)) {
    return false;
  }
  for (int i = 0; i < list_length(a.args); ++i) {
    if (!equal(item<TargetEntry>(a.args, i)->expr, item<TargetEntry>(b.args, i)->expr))
      return false;
  }
  return true;
}

}  // namespace ist::pg::views
