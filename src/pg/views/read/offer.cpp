#include "pg/views/read/offer.h"

#include "pg/storage/access.h"
#include "pg/views/define/aggregates.h"
#include "pg/views/read/ranges.h"
#include "pg/views/store/relation.h"

extern "C" {
#include <access/htup_details.h>
#include <access/table.h>
#include <optimizer/cost.h>
#include <optimizer/paramassign.h>
#include <optimizer/plancat.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace ist::pg::views {
namespace {

// Just over what add_path() takes for the same cost. The path in no order must survive, since its
// child needs no sort.
constexpr double kCostOfOrder = 1.02;
constexpr BlockNumber kSampledPages = 4;
// A marked query keeps its own plan only if the scan would pass so many index entries in vain, and
// that alone would cost so many times as much.
constexpr double kFewestWasted = 10'000;
constexpr double kLeastLoss = 4;
// Reading a group's ids from the store takes about as long as aggregating so many rows, or as a
// plan of this cost. Its numbers alone are always quicker.
constexpr double kRowsPerPart = 1.8;
constexpr Cost kCostOfPart = 0.15;

struct ViewPath {
  CustomPath custom;
  Offer* offer;
  List* ranges;
  ScanDirection direction;
};

List* facts_for(const ViewPath& path) {
  const LoadedView& view = *path.offer->view;
  const Match& match = *path.offer->match;
  List* relations = NIL;
  for (const Oid oid : {view.generation.view, view.generation.store, view.definition->source}) {
    relations = lappend_oid(relations, oid);
  }
  List* numbers = NIL;
  for (const int number : {list_length(match.keys), list_length(view.definition->tallies),
                           int{path.direction}, static_cast<int>(path.offer->role)}) {
    numbers = lappend_int(numbers, number);
  }
  List* totals = NIL;
  for (const auto* total : Items<Total>(match.totals)) {
    for (const int field : {static_cast<int>(total->kind), total->counts, total->sums}) {
      totals = lappend_int(totals, field);
    }
  }
  return list_of({relations, path.offer->tables, numbers, totals});
}

// The nested loop above the sub-query sets these parameters, as it does those of a LATERAL one.
Node* with_join_parameters(PlannerInfo* root, Node* node) {
  if (node == nullptr) return nullptr;
  if (IsA(node, Var) && castNode(Var, node)->varlevelsup == 1) {
    Var* outer = copy_of(castNode(Var, node));
    outer->varlevelsup = 0;
    Param* parameter = replace_nestloop_param_var(root->parent_root, outer);
    root->outer_params = bms_add_member(root->outer_params, parameter->paramid);
    return as_node(parameter);
  }
  return replace_children(node, [&](Node* child) { return with_join_parameters(root, child); });
}

// Without keys there is a group even if a gate is shut.
bool is_gate(Node* condition, const Match& match) {
  return match.keys != NIL && !contain_var_clause(condition);
}

// One condition may guard another, so this is PostgreSQL's order: the table's before those of its
// joins, each by cost, and at the same cost equalities last.
List* in_order_of_testing(const List* conditions, int table_index) {
  List* ranks[2][2] = {};
  for (Node* condition : Items(conditions)) {
    const bool needs_join = any_node(condition, [&](Node* node) {
      return IsA(node, Var) && static_cast<int>(castNode(Var, node)->varno) != table_index;
    });
    const List* operands = arguments_of(condition);
    const bool is_equality =
        IsA(condition, OpExpr) && list_length(operands) == 2 &&
        op_mergejoinable(castNode(OpExpr, condition)->opno, exprType(item(operands, 0)));
    ranks[needs_join][is_equality] = lappend(ranks[needs_join][is_equality], condition);
  }
  List* ordered = NIL;
  for (const auto& [others, equalities] : ranks)
    ordered = list_concat(ordered, ordered_by_cost(list_concat(others, equalities)));
  return ordered;
}

Plan* make_plan(PlannerInfo* root, RelOptInfo* /*relation*/, CustomPath* custom, List* outputs,
                List* /*clauses*/, List* children) {
  const auto& path = *reinterpret_cast<ViewPath*>(custom);
  const Match& match = *path.offer->match;
  List* columns = list_concat_copy(match.keys, match.aggregates);
  List* derived = NIL;
  for (int i = 0; i < list_length(match.outputs); ++i) {
    Node* output = item(path.offer->target->exprs, i);
    if (equal(output, item(match.outputs, i))) continue;
    columns = lappend(columns, output);
    derived = lappend(derived, item(match.outputs, i));
  }
  // PostgreSQL would replace a bound that is itself a column, as `n > 2` may be beside the key `n`.
  List* ranges = NIL;
  for (List* bounds : Items<List>(path.ranges)) {
    ranges = lappend(ranges, with_join_parameters(root, as_node(list_difference(bounds, columns))));
  }
  List* gates = NIL;
  for (Node* condition : Items(match.conditions)) {
    if (is_gate(condition, match)) gates = lappend(gates, condition);
  }
  List* conditions = list_difference_ptr(match.conditions, gates);
  auto* plan = makeNode(CustomScan);
  plan->methods = &kViewScanMethods;
  plan->custom_plans = children;
  plan->scan.plan.targetlist = outputs;
  plan->scan.plan.qual = ordered_by_cost(match.having);
  plan->custom_exprs =
      list_of({ordered_by_cost(gates), in_order_of_testing(conditions, match.table_index), ranges,
               derived, path.offer->lookups});
  plan->custom_private = facts_for(path);
  for (Expr* column : Items<Expr>(columns)) {
    const int number = list_length(plan->custom_scan_tlist) + 1;
    plan->custom_scan_tlist =
        lappend(plan->custom_scan_tlist, makeTargetEntry(copy_of(column), number, nullptr, false));
  }
  return &plan->scan.plan;
}

constexpr CustomPathMethods kPathMethods = {kViewScanName, make_plan, nullptr};

// Before its first vacuum, PostgreSQL would take a store for at least ten pages of narrow rows.
double parts_by_sample(Relation store, BlockNumber pages) {
  const BlockNumber sampled = std::min(pages, kSampledPages);
  double parts = 0;
  for (uint64 i = 0; i < sampled; ++i) {
    const ::Buffer buffer = ReadBuffer(store, (2 * i + 1) * pages / (2 * uint64{sampled}));
    LockBuffer(buffer, BUFFER_LOCK_SHARE);
    Page page = BufferGetPage(buffer);
    for (OffsetNumber item = PageGetMaxOffsetNumber(page); item >= FirstOffsetNumber; --item) {
      ItemId line = PageGetItemId(page, item);
      if (!ItemIdIsNormal(line)) continue;
      const auto* row = reinterpret_cast<HeapTupleHeader>(PageGetItem(page, line));
      parts += (row->t_infomask & HEAP_XMAX_INVALID) != 0;
    }
    UnlockReleaseBuffer(buffer);
  }
  return sampled == 0 ? 0 : std::max(parts * pages / sampled, static_cast<double>(pages));
}

// As of its last vacuum.
double pages_of(Oid table) {
  HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(table));
  if (!HeapTupleIsValid(row)) return 0;
  const double pages = reinterpret_cast<Form_pg_class>(GETSTRUCT(row))->relpages;
  ReleaseSysCache(row);
  return pages;
}

bool reads_ids(const Match& match) {
  for (const auto* total : Items<Total>(match.totals)) {
    if (has_ids(total->kind)) return true;
  }
  return false;
}

void measure(Relation store, Offer& offer) {
  BlockNumber pages = 0;
  if (store->rd_rel->relpages == 0 && page_reads_enabled) {
    pages = RelationGetNumberOfBlocks(store);
    offer.parts = parts_by_sample(store, pages);
  } else {
    double all_visible = 0;
    estimate_rel_size(store, nullptr, &pages, &offer.parts, &all_visible);
  }
  offer.pages = pages + (reads_ids(*offer.match) ? pages_of(store->rd_rel->reltoastrelid) : 0);
}

// The child seldom runs. Its cost is left out, which would otherwise start the JIT compiler.
void estimate(const Offer& offer, const List* ranges, Selectivity share_of_join, Path& path) {
  // A part's row, and its index entry.
  const Cost per_part = cpu_index_tuple_cost + 2 * cpu_tuple_cost;
  const Match& match = *offer.match;
  const auto share = [&](List* conditions) {
    return clauselist_selectivity(offer.root, conditions, 0, JOIN_INNER, nullptr);
  };
  double share_read = 0;
  for (List* bounds : Items<List>(ranges)) share_read += share(bounds);
  path.rows = clamp_row_est(share_of_join *
                            std::min(offer.plain->rows, offer.parts * share(match.conditions)));

  QualCost having;
  cost_qual_eval(&having, match.having, offer.root);
  const Cost per_group = cpu_tuple_cost + having.per_tuple + path.pathtarget->cost.per_tuple +
                         10 * cpu_operator_cost * list_length(match.aggregates);
  path.startup_cost = 100 * cpu_operator_cost + having.startup + path.pathtarget->cost.startup;
  path.total_cost = path.startup_cost + path.rows * per_group +
                    std::min(share_read, 1.0) * share_of_join *
                        (offer.parts * per_part + offer.pages * seq_page_cost);
}

// An index of the table may serve a condition that the order of the keys does not.
bool loses_to_own_plan(const Offer& offer, const List* ranges, Relation index) {
  const Match& match = *offer.match;
  if (offer.parts < kFewestWasted || match.conditions == NIL) return false;
  const auto share = [&](List* conditions) {
    return clauselist_selectivity(offer.root, conditions, 0, JOIN_INNER, nullptr);
  };
  double passed = 0;
  for (const List* bounds : Items<List>(ranges))
    passed += share(leading_bounds(bounds, match.keys, index));
  const double wasted = offer.parts * (passed - share(match.conditions));
  return wasted >= kFewestWasted &&
         wasted * cpu_index_tuple_cost > kLeastLoss * offer.plain->total_cost;
}

ViewPath* new_path(Offer& offer, Path* child, List* ranges) {
  auto* path = palloc0_object(ViewPath);
  NodeSetTag(path, T_CustomPath);
  path->custom.path.pathtype = T_CustomScan;
  path->custom.path.parent = offer.plain->parent;
  path->custom.path.pathtarget = offer.target;
  path->custom.methods = &kPathMethods;
  if (offer.role == ScanRole::kView) path->custom.custom_paths = list_of({child});
  path->offer = &offer;
  path->ranges = ranges;
  path->direction = ForwardScanDirection;
  return path;
}

// Without the keys that a condition fixes.
List* order_of_keys(const Offer& offer, Relation index, ScanDirection direction) {
  List* order = NIL;
  List* classes = NIL;
  for (int i = 0; Expr * key : Items<Expr>(offer.match->keys)) {
    const Oid type = index->rd_opcintype[i];
    const Oid operation = get_opfamily_member(
        index->rd_opfamily[i++], type, type,
        ScanDirectionIsForward(direction) ? BTLessStrategyNumber : BTGreaterStrategyNumber);
    auto* step = item<PathKey>(versions::order_by(offer.root, key, operation), 0);
    if (EC_MUST_BE_REDUNDANT(step->pk_eclass) || list_member_ptr(classes, step->pk_eclass))
      continue;
    classes = lappend(classes, step->pk_eclass);
    order = lappend(order, step);
  }
  return order;
}

Path* ordered_path(const ViewPath& unordered, List* order, ScanDirection direction) {
  const Offer& offer = *unordered.offer;
  ViewPath* path = shallow_copy(&unordered);
  if (offer.role == ScanRole::kView && !pathkeys_contained_in(order, offer.plain->pathkeys)) {
    path->custom.custom_paths =
        list_of({create_sort_path(offer.root, offer.plain->parent, offer.plain, order, -1)});
  }
  path->custom.path.pathkeys = order;
  path->custom.path.total_cost *= kCostOfOrder;
  path->direction = direction;
  return &path->custom.path;
}

List* paths_for(Offer& offer, Relation store, Estimator estimator) {
  const Match& match = *offer.match;
  offer.tables = tables_read(*offer.root, match.table_index);
  measure(store, offer);
  Relation index = open_store_index(store, AccessShareLock);
  List* ranges = ranges_for(match.conditions, match.keys, index);
  ViewPath* unordered = new_path(offer, offer.plain, ranges);
  estimator(offer, store, index, ranges, unordered->custom.path);
  List* paths = list_of({unordered});
  // A sub-query is not told which order the query around it wants.
  for (const ScanDirection direction : {ForwardScanDirection, BackwardScanDirection}) {
    List* order = keeps_order(ranges, match.keys) ? order_of_keys(offer, index, direction) : NIL;
    if (order != NIL) paths = lappend(paths, ordered_path(*unordered, order, direction));
  }
  if (offer.role == ScanRole::kView && loses_to_own_plan(offer, ranges, index)) paths = NIL;
  index_close(index, AccessShareLock);
  table_close(store, NoLock);
  return paths;
}

Offer& new_offer(PlannerInfo* root, Path* plain, PathTarget* target, ScanRole role,
                 const LoadedView& view, const Match& match) {
  return *new (palloc_object(Offer))
      Offer{root, plain, target, role, &view, &match, NIL, 0, 0, NIL};
}

}  // namespace

List* tables_read(const PlannerInfo& root, int table_index) {
  if (!root.simple_rte_array[table_index]->inh) {
    return lappend_oid(NIL, root.simple_rte_array[table_index]->relid);
  }
  List* tables = NIL;
  for (int i = 1; i < root.simple_rel_array_size; ++i) {
    RelOptInfo* relation = root.simple_rel_array[i];
    const RangeTblEntry* range = root.simple_rte_array[i];
    if (relation != nullptr && range->rtekind == RTE_RELATION && !range->inh &&
        !IS_DUMMY_REL(relation)) {
      tables = lappend_oid(tables, range->relid);
    }
  }
  return tables;
}

List* view_paths(PlannerInfo* root, Path* plain, const LoadedView& view, const Match& match) {
  Relation store = try_open_store(view.generation.store, AccessShareLock);
  if (store == nullptr) return NIL;
  return paths_for(new_offer(root, plain, plain->pathtarget, ScanRole::kView, view, match), store,
                   [](const Offer& offer, Relation /*store*/, Relation /*index*/,
                      const List* ranges, Path& path) { estimate(offer, ranges, 1, path); });
}

List* with_own_plan_if_quicker(List* paths, double input_rows) {
  const Path& scan = *item<Path>(paths, 0);
  const Offer& offer = *offer_of(&scan);
  const double groups = offer.parts * clauselist_selectivity(offer.root, offer.match->conditions, 0,
                                                             JOIN_INNER, nullptr);
  // A path in order survives beside the new one, and leads a join to the store.
  if (list_length(paths) == 1 || !reads_ids(*offer.match) || groups < kFewestWasted ||
      groups * kRowsPerPart < input_rows || groups * kCostOfPart < offer.plain->total_cost) {
    return paths;
  }
  Path* own =
      &create_projection_path(offer.root, offer.plain->parent, offer.plain, offer.target)->path;
  own->pathkeys = NIL;
  own->rows = scan.rows;
  own->startup_cost = own->total_cost = scan.total_cost / kCostOfOrder;
  return lcons(own, paths);
}

List* childless_view_paths(PlannerInfo* root, Path* plain, const LoadedView& view,
                           const Match& match, PathTarget* target, ScanRole role,
                           Estimator estimator) {
  return paths_for(new_offer(root, plain, target, role, view, match),
                   table_open(view.generation.store, NoLock), estimator);
}

Offer* offer_of(const Path* path) {
  const bool is_ours =
      IsA(path, CustomPath) && reinterpret_cast<const CustomPath*>(path)->methods == &kPathMethods;
  return is_ours ? reinterpret_cast<const ViewPath*>(path)->offer : nullptr;
}

Path* view_path_for_join(Offer& offer, const List* conditions, Selectivity share) {
  const Match& match = *offer.match;
  Relation store = table_open(offer.view->generation.store, NoLock);
  Relation index = open_store_index(store, AccessShareLock);
  List* own_ranges = ranges_for(match.conditions, match.keys, index);
  List* all = list_concat_copy(match.conditions, conditions);
  const bool narrows =
      leading_keys(conditions, match.keys, index) > 0 ||
      leading_keys(all, match.keys, index) > leading_keys(match.conditions, match.keys, index);
  List* ranges = narrows ? ranges_for(all, match.keys, index) : NIL;
  index_close(index, AccessShareLock);
  table_close(store, NoLock);
  if (!narrows) return nullptr;
  // The child knows nothing of the join, so it runs only once.
  Path* child = &create_material_path(offer.plain->parent, offer.plain)->path;
  Path& path = new_path(offer, child, ranges)->custom.path;
  estimate(offer, own_ranges, share, path);
  path.total_cost += seq_page_cost;
  return &path;
}

}  // namespace ist::pg::views
