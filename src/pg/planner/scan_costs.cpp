// The scan searches for each run of the set, or reads the index through, whichever is cheaper. The
// btree's own estimator prices both.
#include "pg/planner/scan_costs.h"

#include "pg/datum/datum.h"
#include "pg/planner/clauses/conditions.h"
#include "pg/server/guard.h"
#include "pg/stats/selectivity.h"
#include "pg/stats/set_sizes.h"
#include "set/members.h"

extern "C" {
#include <catalog/pg_type_d.h>
#include <optimizer/cost.h>
#include <optimizer/restrictinfo.h>
#include <utils/selfuncs.h>
}

namespace ist::pg {
namespace {

// The number of runs, if it is small enough to count them in passing.
std::optional<double> few_runs(const Const& set) {
  constexpr std::size_t kCountedRuns = 1000;
  if (set.constisnull) return 0;
  return guard([&]() -> std::optional<double> {
    RunReader reader(set_from_datum(set.constvalue, Access::kProbe));
    std::size_t count = 0;
    for (auto runs = reader.next(); !runs.empty(); runs = reader.next()) {
      count += runs.size();
      if (count > kCountedRuns) return std::nullopt;
    }
    return count;
  });
}

// How many searches a set takes, and what share of the rows they find together.
struct Searches {
  double count = 1;
  double share = 1;
};

// The clause of one such search: `integer = something`, with the given selectivity.
IndexClause* one_search(PlannerInfo* root, const IndexClause& clause, Node* integer, double share) {
  auto* unknown = makeNode(Param);
  unknown->paramkind = PARAM_EXEC;
  unknown->paramtype = INT8OID;
  unknown->paramtypmod = -1;
  auto* search = makeNode(IndexClause);
  *search = clause;
  search->rinfo = make_simple_restrictinfo(
      root, as_expr(comparison(integer, BTEqualStrategyNumber, as_node(unknown))));
  search->rinfo->norm_selec = share;
  search->indexquals = list_of({search->rinfo});
  return search;
}

Selectivity share_of(PlannerInfo* root, const IndexPath& path, const IndexClause& clause) {
  return clause_selectivity(root, as_node(clause.rinfo), static_cast<int>(path.path.parent->relid),
                            JOIN_INNER, nullptr);
}

// For each column, the test with the least share. The scan walks the intersection of a column's
// sets, which is no larger.
List* narrowest_tests(PlannerInfo* root, const IndexPath& path) {
  List* tests = NIL;
  for (IndexClause* clause : Items<IndexClause>(path.indexclauses)) {
    if (!set_test_of(*clause).has_value()) continue;
    const auto* last = tests != NIL ? static_cast<IndexClause*>(llast(tests)) : nullptr;
    if (last == nullptr || last->indexcol != clause->indexcol) {
      tests = lappend(tests, clause);
    } else if (share_of(root, path, *clause) < share_of(root, path, *last)) {
      llast(tests) = clause;
    }
  }
  return tests;
}

}  // namespace

double distinct_values(PlannerInfo* root, Node* integer) {
  VariableStatData column;
  bool guessed = false;
  examine_variable(root, integer, 0, &column);
  const double distinct = get_variable_numdistinct(&column, &guessed);
  ReleaseVariableStats(column);
  return distinct;
}

bool has_repeats(PlannerInfo* root, const RelOptInfo& table, Node* integer) {
  constexpr double kFewestRowsPerValue = 2;
  return table.tuples >= kFewestRowsPerValue * distinct_values(root, integer);
}

Cost cost_of_further_members(double searches, Cost search, double rows, double entries) {
  constexpr double kOperatorsPerEntry = 3;
  return std::min(searches * search, entries * kOperatorsPerEntry * cpu_operator_cost) +
         rows * (cpu_index_tuple_cost + cpu_tuple_cost);
}

std::optional<Membership> set_test_of(const IndexClause& clause) {
  return as_membership(as_node(item<RestrictInfo>(clause.indexquals, 0)->clause));
}

IndexCosts set_scan_costs(PlannerInfo* root, IndexPath* path, double loops) {
  IndexPath searching = *path;
  IndexPath reading = *path;
  searching.indexclauses = reading.indexclauses = NIL;
  Searches expected;
  Searches paged;  // those that pay for the pages that they read
  Cost computing_sets = 0;
  const List* narrowest = narrowest_tests(root, *path);
  for (IndexClause* clause : Items<IndexClause>(path->indexclauses)) {
    const std::optional<Membership> test = set_test_of(*clause);
    if (!test.has_value()) {
      searching.indexclauses = lappend(searching.indexclauses, clause);
      reading.indexclauses = lappend(reading.indexclauses, clause);
      continue;
    }
    QualCost cost;
    cost_qual_eval_node(&cost, test->set, root);
    computing_sets += cost.startup + cost.per_tuple;
    if (!list_member_ptr(narrowest, clause)) continue;
    Searches all;
    all.share = share_of(root, *path, *clause);
    all.count = std::max(1.0, all.share * distinct_values(root, test->integer));
    Searches read = all;
    if (IsA(test->set, Const)) {
      const double runs = few_runs(*castNode(Const, test->set)).value_or(all.count);
      read.count = all.count = std::clamp(runs, 1.0, all.count);
    } else if (all.count > kGuessedMembers) {
      read.count = std::max(kGuessedMembers, all.count * (1 - kMostGuessedShare / all.share));
      read.share = all.share * read.count / all.count;
    }
    searching.indexclauses = lappend(
        searching.indexclauses, one_search(root, *clause, test->integer, read.share / read.count));
    expected = {expected.count * all.count, expected.share * all.share};
    paged = {paged.count * read.count, paged.share * read.share};
  }
  IndexCosts through = builtin_costs(root, &reading, loops);
  if (list_length(reading.indexclauses) == list_length(path->indexclauses)) return through;

  // A search for a run finds many rows in a unique index too.
  const bool unique = std::exchange(path->indexinfo->unique, false);
  IndexCosts costs = builtin_costs(root, &searching, loops * paged.count);
  path->indexinfo->unique = unique;

  const double entries = through.selectivity * path->path.parent->tuples;
  const double further_rows = (expected.share - paged.share) * entries;
  costs.total =
      std::min(paged.count * costs.total, through.total + entries * cpu_operator_cost) +
      cost_of_further_members(expected.count - paged.count, costs.startup, further_rows, entries);
  // At worst the walk reads every entry, which is still quicker than a filter on every row.
  if (further_rows > 0) {
    costs.total = std::min(costs.total, through.total + further_rows * cpu_tuple_cost);
  }
  costs.total += computing_sets;
  costs.total = std::max(costs.total, costs.startup);
  costs.selectivity = paged.share * through.selectivity;
  return costs;
}

}  // namespace ist::pg
