// Finds what is known about the two sides of a clause, and picks the estimate that fits.
#include "pg/stats/selectivity.h"

#include <cmath>
#include <utility>

#include "pg/datum/datum.h"
#include "pg/server/guard.h"
#include "pg/stats/analyze.h"
#include "pg/stats/selectivity_model.h"
#include "pg/stats/set_sizes.h"

extern "C" {
#include <access/htup_details.h>
#include <catalog/pg_statistic.h>
#include <catalog/pg_type_d.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <utils/selfuncs.h>
#include <utils/syscache.h>
}

namespace ist::pg {
namespace {

// The estimates without statistics. They are PostgreSQL's defaults for arrays.
constexpr double kDefaultContains = 0.005;
constexpr double kDefaultOverlaps = 0.01;

double default_share(Test test) {
  return test == Test::kOverlaps ? kDefaultOverlaps : kDefaultContains;
}

Key integer_of(Datum datum, Oid type) {
  if (type == INT2OID) return DatumGetInt16(datum);
  return type == INT4OID ? DatumGetInt32(datum) : DatumGetInt64(datum);
}

// One argument of a clause: a known constant, or an expression that may have statistics. The caller
// must call release(). After an error, PostgreSQL releases the statistics itself.
class Side {
 public:
  Side(PlannerInfo* root, Oid function, Node* expression) {
    call([&] {
      type_ = exprType(expression);
      reduced_ = estimate_expression_value(root, expression);
      if (IsA(reduced_, Const)) {
        value_ = castNode(Const, reduced_);
        return;
      }
      examine_variable(root, expression, 0, &variable_);
      // The statistics hold values from the table, which the user may not be allowed to see.
      readable_ =
          variable_.statsTuple != nullptr && statistic_proc_security_check(&variable_, function);
    });
  }

  void release() {
    call([&] { ReleaseVariableStats(variable_); });
  }

  bool is_integer() const { return range_of_type(type_).has_value(); }
  bool is_known() const { return value_ != nullptr; }
  bool is_null() const { return is_known() && value_->constisnull; }
  Datum datum() const { return value_->constvalue; }
  Key integer() const { return integer_of(datum(), type_); }
  Set set() const { return set_from_datum(datum(), Access::kProbe); }
  // With constants for those parts that the planner could compute.
  Node* expression() const { return reduced_; }
  VariableStatData* variable() { return &variable_; }

  double not_null_share() const {
    if (variable_.statsTuple == nullptr) return 1;
    return 1.0 - reinterpret_cast<Form_pg_statistic>(GETSTRUCT(variable_.statsTuple))->stanullfrac;
  }

  // The number of different values. Empty if PostgreSQL has only a default for it.
  std::optional<double> distinct() {
    bool guessed = false;
    const double count = call([&] { return get_variable_numdistinct(&variable_, &guessed); });
    return guessed ? std::nullopt : std::optional(count);
  }

  std::optional<Profile> profile() const {
    return readable_ ? read_profile(variable_.statsTuple) : std::nullopt;
  }

  IntegerProfile integer_profile() {
    IntegerProfile profile;
    profile.distinct = distinct().value_or(DEFAULT_NUM_DISTINCT);
    if (!readable_ || not_null_share() <= 0) return profile;
    with_slot(variable_.statsTuple, STATISTIC_KIND_MCV, ATTSTATSSLOT_VALUES | ATTSTATSSLOT_NUMBERS,
              [&](const AttStatsSlot& slot) {
                for (int i = 0; i < slot.nvalues; ++i) {
                  profile.common.push_back(integer_of(slot.values[i], type_));
                  profile.frequencies.push_back(slot.numbers[i] / not_null_share());
                }
              });
    with_slot(variable_.statsTuple, STATISTIC_KIND_HISTOGRAM, ATTSTATSSLOT_VALUES,
              [&](const AttStatsSlot& slot) {
                for (int i = 0; i < slot.nvalues; ++i) {
                  profile.histogram.push_back(integer_of(slot.values[i], type_));
                }
              });
    // The column may be of another type, such as oid, that was cast and sorts differently.
    std::ranges::sort(profile.histogram);
    return profile;
  }

 private:
  Node* reduced_ = nullptr;
  const Const* value_ = nullptr;
  Oid type_ = InvalidOid;
  VariableStatData variable_{};
  bool readable_ = false;
};

// Corrects an estimate with the standard statistics. The formulas in selectivity_model.cpp miss
// members that tend to occur together. But the most common values and the histogram's bounds are
// whole sets from the table, so the condition is run on them, as on a small sample.
double agree_with_values(double estimate, const Clause& clause, Side& column, const Side& known,
                         bool column_is_first, double wide_share) {
  // The square root of a random count has a standard deviation of about 0.5. This is three of them.
  constexpr double kLeeway = 1.6;
  // With fewer matches, the sample only sets limits for the estimate.
  constexpr double kEnoughHits = 8;
  // The factor by which the estimate may differ from the sample and stay as it is.
  constexpr double kTolerance = 1.6;
  double common_hits = 0;
  double common_share = 0;
  double hit_share = 0;
  int bounds = 0;
  call([&] {
    FmgrInfo test;
    fmgr_info(clause.function, &test);
    common_hits = mcv_selectivity(column.variable(), &test, InvalidOid, known.datum(),
                                  column_is_first, &common_share);
    hit_share = histogram_selectivity(column.variable(), &test, InvalidOid, known.datum(),
                                      column_is_first, 10, 1, &bounds);
  });
  const double wide = column.not_null_share() * wide_share;
  const double others = std::max(0.0, column.not_null_share() - wide - common_share);
  if (hit_share < 0) return std::clamp(estimate, common_hits, common_hits + others + wide);

  const double tries = bounds - 2;
  const double hits = hit_share * tries;
  const double fewest = std::pow(std::max(0.0, std::sqrt(hits) - kLeeway), 2);
  const double most = std::min(tries, std::pow(std::sqrt(hits + 1) + kLeeway, 2));
  const double plausible = std::clamp(estimate, common_hits + others * fewest / tries,
                                      common_hits + others * most / tries + wide);
  if (hits < kEnoughHits) return plausible;
  const double observed = common_hits + others * hit_share + estimate * wide_share;
  if (plausible != estimate) return observed;
  // Neither is clearly wrong, so a large difference is split.
  const bool far_apart = observed > kTolerance * estimate || estimate > kTolerance * observed;
  return far_apart ? std::sqrt(estimate * observed) : estimate;
}

// Statistics that were restored from a dump have no profile, but still have whole values.
double from_values_alone(const Clause& clause, Side& column, const Side& known,
                         bool column_is_first) {
  return agree_with_values(default_share(clause.test), clause, column, known, column_is_first, 0);
}

std::optional<double> against_known_set(const Clause& clause, Side& column, const Side& known,
                                        bool column_is_first) {
  const Set set = known.set();
  const bool is_subset = clause.test == (column_is_first ? Test::kContainedBy : Test::kContains);
  const bool overlaps = clause.test == Test::kOverlaps;
  if (set.empty() && !is_subset) return overlaps ? 0 : column.not_null_share();
  const std::optional<Profile> profile = column.profile();
  if (!profile.has_value()) return from_values_alone(clause, column, known, column_is_first);
  if (set.cardinality() == 1 && !is_subset) {
    return column.not_null_share() * share_with_member(*profile, set.bounds().first);
  }
  const auto model = overlaps    ? share_overlapping
                     : is_subset ? share_contained_by
                                 : share_containing;
  return agree_with_values(column.not_null_share() * model(*profile, set), clause, column, known,
                           column_is_first, profile->wide_share);
}

std::optional<double> between_sets(const Clause& clause, Side& first, Side& second) {
  if (second.is_known()) return against_known_set(clause, first, second, true);
  if (first.is_known()) return against_known_set(clause, second, first, false);
  const std::optional<Profile> a = first.profile();
  const std::optional<Profile> b = second.profile();
  if (!a.has_value() || !b.has_value()) return std::nullopt;
  const double not_null = first.not_null_share() * second.not_null_share();
  if (clause.test == Test::kOverlaps) return not_null * share_of_pairs_overlapping(*a, *b);
  return not_null * (clause.test == Test::kContains ? share_of_pairs_containing(*a, *b)
                                                    : share_of_pairs_containing(*b, *a));
}

// The share of its rows that the set's table brings to a join.
double share_joined(Side& integer, Side& set) {
  const RelOptInfo* table = set.variable()->rel;
  const bool is_join = table != nullptr && table != integer.variable()->rel;
  return is_join && table->rows > 0 && table->tuples > table->rows ? table->rows / table->tuples
                                                                   : 1;
}

// Where the set has statistics, only a look at its row knows better.
std::optional<double> traced_share(const Clause& clause, Side& integer, Side& set,
                                   bool has_statistics) {
  const std::optional<double> distinct = integer.distinct();
  if (!distinct.has_value()) return std::nullopt;
  const RelOptInfo* table = integer.variable()->rel;
  const auto share_of = [&](const Set& known) {
    return share_among(integer.integer_profile(), known);
  };
  const TestedColumn column{clause.function, *distinct,
                            table != nullptr ? partitions_beside(clause.root, *table) : 1,
                            share_of};
  return call([&]() -> std::optional<double> {
    if (!has_statistics) return share_of_unknown_set(clause.root, set.expression(), column);
    if (set.variable()->rel == table) return std::nullopt;
    return share_of_named_set(clause.root, set.expression(), column);
  });
}

std::optional<double> membership(const Clause& clause, Side& integer, Side& set,
                                 bool set_is_first) {
  if (set.is_known()) {
    return integer.not_null_share() * share_among(integer.integer_profile(), set.set());
  }
  const std::optional<Profile> profile = set.profile();
  const double not_null = set.not_null_share() * integer.not_null_share();
  if (integer.is_known()) {
    return profile.has_value() ? not_null * share_with_member(*profile, integer.integer())
                               : from_values_alone(clause, set, integer, set_is_first);
  }
  if (const auto traced = traced_share(clause, integer, set, profile.has_value())) {
    return integer.not_null_share() * *traced;
  }
  if (!profile.has_value()) return std::nullopt;
  return not_null * share_with_unknown_member(*profile, integer.distinct().value_or(1),
                                              share_joined(integer, set));
}

std::optional<double> estimate(const Clause& clause, Side& first, Side& second) {
  if (first.is_null() || second.is_null()) return 0;
  if (first.is_known() && second.is_known()) return std::nullopt;
  if (first.is_integer()) return membership(clause, first, second, false);
  if (second.is_integer()) return membership(clause, second, first, true);
  return between_sets(clause, first, second);
}

// `share` is of all pairs of rows. A semijoin or antijoin needs the share of outer rows with a
// match.
double for_join(double share, const SpecialJoinInfo* join, Side& first, Side& second) {
  if (join == nullptr || (join->jointype != JOIN_SEMI && join->jointype != JOIN_ANTI)) return share;
  for (Side* side : {&first, &second}) {
    const RelOptInfo* inner = side->variable()->rel;
    if (inner != nullptr && bms_is_subset(inner->relids, join->syn_righthand)) {
      return 1 - std::pow(1 - share, std::max(1.0, inner->rows));
    }
  }
  return share;
}

double as_probability(double share) { return share > 0 ? std::min(share, 1.0) : 0; }

// Whether the arguments are two sets, or a set and an integer. They may not be: a user can attach
// an estimator to any operator, and `op ANY (array)` can pass a domain.
bool takes_sets(Oid estimator, List* arguments) {
  if (list_length(arguments) != 2) return false;
  const Oid set = GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum("intset_ist"),
                                  ObjectIdGetDatum(get_func_namespace(estimator)));
  Oid one = exprType(static_cast<Node*>(linitial(arguments)));
  Oid other = exprType(static_cast<Node*>(lsecond(arguments)));
  if (one != set) std::swap(one, other);
  return one == set && (other == set || range_of_type(other).has_value());
}

Datum estimate_operator(FunctionCallInfo fcinfo, Test test) {
  const bool is_join = PG_NARGS() == 5;
  const Clause clause{
      reinterpret_cast<PlannerInfo*>(PG_GETARG_POINTER(0)), test,
      call([=] { return get_opcode(PG_GETARG_OID(1)); }),
      reinterpret_cast<List*>(PG_GETARG_POINTER(2)),
      is_join ? reinterpret_cast<const SpecialJoinInfo*>(PG_GETARG_POINTER(4)) : nullptr};
  const bool fits = call([&] { return takes_sets(fcinfo->flinfo->fn_oid, clause.arguments); });
  return Float8GetDatum(fits ? selectivity(clause) : kDefaultContains);
}

}  // namespace

double selectivity(const Clause& clause) {
  Side first(clause.root, clause.function, static_cast<Node*>(linitial(clause.arguments)));
  Side second(clause.root, clause.function, static_cast<Node*>(lsecond(clause.arguments)));
  const double share =
      as_probability(estimate(clause, first, second).value_or(default_share(clause.test)));
  first.release();
  second.release();
  return for_join(share, clause.join, first, second);
}

const Const* expected_value(PlannerInfo* root, Node* expression) {
  const Node* value = call([=] { return estimate_expression_value(root, expression); });
  return IsA(value, Const) ? reinterpret_cast<const Const*>(value) : nullptr;
}

std::optional<Sizes> sizes_in(PlannerInfo* root, Oid function, Node* set) {
  Side column(root, function, set);
  const std::optional<Profile> profile = column.profile();
  const double not_null = column.not_null_share();
  column.release();
  if (!profile.has_value() || profile->sizes.empty()) return std::nullopt;
  Sizes sizes{profile->sizes.front().count, 0, profile->sizes.front().count};
  for (const CountClass& rows : profile->sizes) {
    sizes.mean += rows.count * rows.share * not_null;
    sizes.largest = std::max(sizes.largest, rows.count);
  }
  return sizes;
}

std::optional<Run> range_of_type(Oid type) {
  if (type == INT2OID) return Run{PG_INT16_MIN, PG_INT16_MAX};
  if (type == INT4OID) return Run{PG_INT32_MIN, PG_INT32_MAX};
  return type == INT8OID ? std::optional(kAllKeys) : std::nullopt;
}

// Each serves as the restriction and as the join estimator of its operators.
IST_FUNCTION(ist_contains_sel) { return estimate_operator(fcinfo, Test::kContains); }
IST_FUNCTION(ist_contained_by_sel) { return estimate_operator(fcinfo, Test::kContainedBy); }
IST_FUNCTION(ist_overlaps_sel) { return estimate_operator(fcinfo, Test::kOverlaps); }

}  // namespace ist::pg
