#include "pg/views/plain/sources.h"

#include "pg/views/define/aggregates.h"

extern "C" {
#include <utils/fmgroids.h>
}

namespace ist::pg::views {
namespace {

using Kind = Total::Kind;

// Aggregates of one family have the same tallies for the same argument.
enum class Family : uint8 { kNone, kIds, kIntegers, kDecimals };

Family family_of(Kind kind, const Aggref& call) {
  switch (kind) {
    case Kind::kDistinct:
    case Kind::kLeast:
    case Kind::kGreatest:
    case Kind::kSet:
    case Kind::kMap:
      return list_length(call.args) == 1 ? Family::kIds : Family::kNone;
    case Kind::kSum:
    case Kind::kNumericSum:
    case Kind::kAverage:
      return Family::kIntegers;
    case Kind::kDecimalSum:
    case Kind::kDecimalAverage:
      return Family::kDecimals;
    default:
      return Family::kNone;
  }
}

Node* only_argument(const Aggref& call) { return without_relabeling(as_node(argument(call, 0))); }

// How many of the aggregate's arguments are not NULL.
Total count_from(const Total& own, Family family) {
  return {family == Family::kIntegers ? Kind::kCount : Kind::kWeights, own.counts, own.counts};
}

std::optional<Source> stored_source(const Matcher& matcher, const Definition& definition,
                                    const Aggref& call, Kind kind) {
  if (kind == Kind::kRows) return Source{{Kind::kRows, 0, 0}, {}, nullptr, nullptr};
  std::optional<Source> found;
  for (const auto* own : Items<Aggregate>(definition.aggregates)) {
    const auto& form = *castNode(Aggref, in_query(matcher, own->call));
    const Family family = family_of(own->total.kind, form);
    Source source = {own->total, count_from(own->total, family), nullptr, call.aggfilter};
    if (is_same_aggregate(form, call)) return source;
    if (family == Family::kNone || list_length(call.args) != 1 ||
        !equal(form.aggfilter, call.aggfilter) ||
        !equal(only_argument(form), only_argument(call))) {
      continue;
    }
    if (kind == Kind::kCount) {
      source.total = source.counted;
    } else if (family_of(kind, call) == family) {
      source.total.kind = kind;
    } else {
      continue;
    }
    // To count from a tally of ids takes all of its entries.
    if (!found.has_value() || found->total.kind == Kind::kWeights) found = source;
  }
  return found;
}

// Counting a key's values is counting the rows of the groups in which it is not NULL.
std::optional<Source> count_of_key(Matcher& matcher, const Aggref& call, Node* filter) {
  if (call.aggfnoid != F_COUNT_ANY || call.aggdistinct != NIL) return std::nullopt;
  auto* test = makeNode(NullTest);
  test->arg = as_expr(over_keys(matcher, as_node(item<TargetEntry>(call.args, 0)->expr)));
  test->nulltesttype = IS_NOT_NULL;
  test->location = -1;
  if (test->arg == nullptr) return std::nullopt;
  return Source{{Kind::kRows, 0, 0}, {}, make_and_qual(filter, as_node(test)), nullptr};
}

}  // namespace

std::optional<Source> source_for(Matcher& matcher, const Definition& definition,
                                 const Aggref& call) {
  std::optional<Kind> kind = kind_of(call);
  if (!kind.has_value() || call.aggorder != NIL) return std::nullopt;
  std::optional<Source> source = stored_source(matcher, definition, call, *kind);
  if (source.has_value()) return source;

  Node* filter = nullptr;
  if (call.aggfilter != nullptr) {
    filter = over_keys(matcher, as_node(call.aggfilter));
    if (filter == nullptr) return std::nullopt;
    Aggref whole = call;
    whole.aggfilter = nullptr;
    source = stored_source(matcher, definition, whole, call.aggstar ? Kind::kRows : *kind);
  }
  if (!source.has_value()) return count_of_key(matcher, call, filter);
  source->filter = filter;
  return source;
}

}  // namespace ist::pg::views
