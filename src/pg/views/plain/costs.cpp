#include "pg/views/plain/costs.h"

#include "pg/views/define/aggregates.h"
#include "pg/views/read/ranges.h"

extern "C" {
#include <access/table.h>
#include <optimizer/cost.h>
#include <utils/selfuncs.h>
#include <utils/snapmgr.h>
}

namespace ist::pg::views {
namespace {

// In operators.
constexpr double kStartCost = 2000;
constexpr double kPartCost = 50;
constexpr double kNumberCost = 15;
constexpr double kIdsCost = 100;
constexpr double kDecimalCost = 200;
constexpr double kMapCost = 300;
constexpr double kMergedPageCost = 2400;

// The index is not asked if reading all of the store takes less than this share of the query's
// own plan. Nor for more entries than these, in a query that needs all its rows or only the first.
constexpr double kNegligibleShare = 0.05;
constexpr double kMostCounted = 100'000;
constexpr double kMostCountedForPage = 1000;

double operators_for(const Total& total) {
  using Kind = Total::Kind;
  if (total.kind == Kind::kRows) return 0;
  if (total.kind == Kind::kDecimalSum || total.kind == Kind::kDecimalAverage) return kDecimalCost;
  if (total.is_map()) return kMapCost;
  return has_ids(total.kind) ? kIdsCost : kNumberCost;
}

// As they are now, since the limit on a set's size depends on it.
double pages_with_toast(Relation store) {
  Relation toast = table_open(store->rd_rel->reltoastrelid, NoLock);
  const double pages = RelationGetNumberOfBlocks(toast);
  table_close(toast, NoLock);
  return pages + RelationGetNumberOfBlocks(store);
}

// The share of the view's tallies of ids that these totals read.
double share_of_large_tallies(const Definition& definition, const List* totals) {
  const auto add = [](Bitmapset* tallies, const Total& total) {
    if (!has_ids(total.kind)) return tallies;
    return bms_add_member(bms_add_member(tallies, total.counts), total.sums);
  };
  Bitmapset* stored = nullptr;
  Bitmapset* read = nullptr;
  for (const auto* own : Items<Aggregate>(definition.aggregates)) stored = add(stored, own->total);
  for (const auto* total : Items<Total>(totals)) read = add(read, *total);
  const double count = bms_num_members(bms_intersect(read, stored));
  return count > 0 ? count / bms_num_members(stored) : 0;
}

bool has_statistics(PlannerInfo* root, Node* key) {
  VariableStatData known;
  examine_variable(root, key, 0, &known);
  const bool has = HeapTupleIsValid(known.statsTuple);
  ReleaseVariableStats(known);
  return has;
}

Selectivity known_share(PlannerInfo* root, const List* bounds) {
  List* known = NIL;
  for (Node* bound : Items(bounds)) {
    if (has_statistics(root, key_of_bound(bound))) known = lappend(known, bound);
  }
  return clauselist_selectivity(root, known, 0, JOIN_INNER, nullptr);
}

// As the executor has a bound, with the value that the planner expects. Null if it expects none.
Node* constant_bound(PlannerInfo* root, Node* bound, const List* keys) {
  Node* key = key_of_bound(bound);
  int position = 0;
  while (!equal(item(keys, position), key)) ++position;
  bool is_constant = true;
  const auto operand = [&](Node* old) {
    if (old == key) {
      return as_node(
          makeVar(INDEX_VAR, position + 1, exprType(key), exprTypmod(key), exprCollation(key), 0));
    }
    Node* value = estimate_expression_value(root, old);
    is_constant = is_constant && IsA(value, Const);
    return value;
  };
  Node* result = replace_children(bound, [&](Node* child) {
    return IsA(child, List) ? replace_children(child, operand) : operand(child);
  });
  return is_constant ? result : nullptr;
}

// Nothing if they are more than `most`. This reads only the index, and SnapshotSelf takes no
// predicate locks.
std::optional<double> count_entries(Relation store, Relation index, const List* bounds,
                                    double most) {
  ExprContext* context = CreateStandaloneExprContext();
  const std::span<ScanKeyData> keys = scan_keys_of(*prepare_range(bounds, index, nullptr), context);
  const int key_count = static_cast<int>(keys.size());
  IndexScanDesc scan = versions::begin_index_scan(store, index, SnapshotSelf, key_count);
  index_rescan(scan, keys.data(), key_count, nullptr, 0);
  double count = 0;
  while (count <= most && index_getnext_tid(scan, ForwardScanDirection) != nullptr) ++count;
  index_endscan(scan);
  FreeExprContext(context, true);
  return count <= most ? std::optional(count) : std::nullopt;
}

// Counting stops where the scan would lose anyway, and so takes a small part of either plan's time.
double entries_between(const Offer& offer, Relation store, Relation index, const List* bounds,
                       Cost per_part) {
  const double guess = offer.parts * known_share(offer.root, bounds);
  const double affordable = offer.plain->total_cost / per_part;
  if (bounds == NIL || offer.parts < kNegligibleShare * affordable) return guess;
  List* constants = NIL;
  for (Node* bound : Items(bounds)) {
    constants = lappend(constants, constant_bound(offer.root, bound, offer.match->keys));
    if (llast(constants) == nullptr) return guess;
  }
  const double most =
      std::min(affordable, offer.root->tuple_fraction > 0 ? kMostCountedForPage : kMostCounted);
  return count_entries(store, index, constants, most).value_or(std::max(guess, most));
}

}  // namespace

Cost cost_of_starting() { return kStartCost * cpu_operator_cost; }

double estimate_for_plain_query(const Offer& offer, Relation store, Relation index,
                                const List* ranges, Path& path) {
  const Match& match = *offer.match;
  double operators = kPartCost;
  for (const auto* total : Items<Total>(match.totals)) operators += operators_for(*total);
  const double ids_read = share_of_large_tallies(*offer.view->definition, match.totals);
  const double pages = ids_read > 0 ? ids_read * pages_with_toast(store) : offer.pages;
  const double pages_per_part = pages / std::max(offer.parts, 1.0);
  if (ids_read > 0 && offer.role == ScanRole::kShares)
    operators += pages_per_part * kMergedPageCost;
  QualCost tests;
  cost_qual_eval(&tests, list_concat_copy(match.conditions, match.having), offer.root);
  const Cost per_part = pages_per_part * seq_page_cost + operators * cpu_operator_cost +
                        tests.per_tuple + path.pathtarget->cost.per_tuple;

  double entries = 0;
  double parts = 0;
  for (const List* bounds : Items<List>(ranges)) {
    List* leading = leading_bounds(bounds, match.keys, index);
    const double passed = entries_between(offer, store, index, leading, per_part);
    entries += passed;
    parts += passed * known_share(offer.root, list_difference_ptr(bounds, leading));
  }
  path.rows = clamp_row_est(parts);
  path.startup_cost = cost_of_starting() + tests.startup + path.pathtarget->cost.startup;
  path.total_cost = path.startup_cost + entries * cpu_index_tuple_cost + parts * per_part;
  return parts * pages_per_part;
}

}  // namespace ist::pg::views
