#include "pg/planner/index_conditions.h"

#include "pg/planner/bitmap_paths.h"
#include "pg/planner/clauses/catalog.h"
#include "pg/planner/clauses/conditions.h"
#include "pg/planner/hooks.h"
#include "pg/planner/index_search.h"

extern "C" {
#include <catalog/pg_am_d.h>
#include <catalog/pg_opfamily_d.h>
#include <utils/lsyscache.h>
}

namespace ist::pg {
namespace {

bool index_supports(const SupportRequestIndexCondition& request, const Membership& test,
                    StrategyNumber strategy) {
  return op_in_opfamily(comparison_with_bigint(exprType(test.integer), strategy), request.opfamily);
}

bool can_search_range(const SupportRequestIndexCondition& request, const Membership& test) {
  return index_supports(request, test, BTGreaterEqualStrategyNumber) &&
         index_supports(request, test, BTLessEqualStrategyNumber);
}

// Only a btree can search a list in a plain index scan. Before PostgreSQL 17, a list on a later
// column breaks the order of its rows, which the planner knows only if the query has that list.
bool can_search_list(const SupportRequestIndexCondition& request, const Membership& test) {
  const IndexOptInfo& index = *request.index;
  const bool suits_plain_scan =
      index.relam == BTREE_AM_OID && (versions::kListKeepsIndexOrder || request.indexcol == 0);
  return index_supports(request, test, BTEqualStrategyNumber) &&
         (suits_plain_scan || (index.relam != BTREE_AM_OID && !index.amhasgettuple));
}

// A set scan serves a clause of the WHERE itself, but not one below an OR.
bool set_scan_serves(const SupportRequestIndexCondition& request) {
  if (!set_scan_enabled || request.index->relam != BTREE_AM_OID) return false;
  for (const RestrictInfo* clause : Items<RestrictInfo>(request.index->rel->baserestrictinfo)) {
    if (as_node(clause->clause) == request.node) return true;
  }
  return false;
}

bool list_beats_range(const SupportRequestIndexCondition& request, List* range,
                      std::uint64_t members) {
  if (members <= most_searched_members(*request.index, 0)) return true;
  // The planner spends time on each member of a list, and none on those of a set scan.
  if (set_scan_serves(request)) return false;
  const double share = clauselist_selectivity(
      request.root, range, static_cast<int>(request.index->rel->relid), JOIN_INNER, nullptr);
  return members <= most_searched_members(*request.index, share);
}

List* conditions_for_constant(SupportRequestIndexCondition& request, const Membership& test) {
  const Const& set = *castNode(Const, test.set);
  const ConstantMembers members = members_of(set, exprType(test.integer));
  List* range = can_search_range(request, test) ? between(test.integer, members.bounds) : NIL;
  request.lossy = false;
  // After a range, the conditions on later columns no longer narrow the search.
  const bool has_later_columns = request.indexcol + 1 < request.index->nkeycolumns;
  const bool list_may_narrow =
      has_later_columns && members.count > 0 && !set_scan_serves(request) &&
      members.count <= most_searched_members(*request.index, 0) && can_search_list(request, test);
  if (range != NIL && members.is_one_run() && !list_may_narrow) return range;
  if (can_search_list(request, test) && list_beats_range(request, range, members.count)) {
    return list_of({among_members(test.integer, set)});
  }
  request.lossy = true;
  return range;
}

}  // namespace

List* index_conditions(SupportRequestIndexCondition& request) {
  const std::optional<Membership> test = as_membership(request.node);
  if (!test.has_value() || item(arguments_of(request.node), request.indexarg) != test->integer ||
      !is_pseudo_constant_for_index(request.root, test->set, request.index)) {
    return NIL;
  }
  const std::optional<IndexPurpose> purpose = purpose_of(*request.index);
  if (purpose == IndexPurpose::kSetScan) {
    // The set scan takes the test as it is. It reads the index's keys as integers.
    Node* condition = request.opfamily == INTEGER_BTREE_FAM_OID ? as_contained_by(*test) : nullptr;
    request.lossy = false;
    return condition == nullptr ? NIL : list_of({condition});
  }
  if (IsA(test->set, Const)) return conditions_for_constant(request, *test);
  if (!can_search_range(request, *test)) return NIL;
  request.lossy = true;
  if (purpose == IndexPurpose::kBitmap && index_supports(request, *test, BTEqualStrategyNumber)) {
    return bitmap_conditions(request.root, *request.index, *test);
  }
  // PostgreSQL guesses that a range with unknown bounds is narrow, and so would prefer it to the
  // paths that search for the members.
  return set_scan_enabled ? NIL : range_conditions(request.root, *test);
}

}  // namespace ist::pg
