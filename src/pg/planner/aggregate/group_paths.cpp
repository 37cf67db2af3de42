// The paths for a query with aggregates.
#include "pg/executor/aggregate/forms.h"
#include "pg/planner/aggregate/hook.h"
#include "pg/planner/aggregate/path_parts.h"
#include "pg/planner/aggregate/paths.h"

extern "C" {
#include <access/transam.h>
#include <optimizer/cost.h>
#include <optimizer/pathnode.h>
#include <utils/lsyscache.h>
#include <utils/selfuncs.h>
}

namespace ist::pg::aggregate {
namespace {

// In operators: finding a row's group by one key, and merging one state.
constexpr double kWordKeyCost = 0.4;
constexpr double kOtherKeyCost = 0.9;
constexpr double kMergeCost = 1;
// Of what PostgreSQL charges its hash aggregate for spilling the same rows.
constexpr double kShareOfSpillCost = 0.8;
constexpr double kBytesPerGroup = 64;

// The query, as the node sees it.
struct Grouping {
  PlannerInfo* root;
  RelOptInfo* output;
  List* having;
  List* calls;  // different Aggrefs
  List* forms;
  List* clauses;
  List* keys;
};

// False if the expression needs PostgreSQL's own node.
bool collect_calls(Node* expression, List*& calls) {
  return !any_node(expression, [&](Node* node) {
    if (IsA(node, Aggref)) calls = list_append_unique(calls, node);
    return IsA(node, GroupingFunc);
  });
}

// This is all the work that is spent on most queries which do not use the extension.
bool may_gain(const List* calls) {
  for (const auto* call : Items<Aggref>(calls)) {
    if (call->aggfnoid >= FirstNormalObjectId || (plain_sql_enabled && call->aggdistinct != NIL)) {
      return true;
    }
  }
  return false;
}

// NIL unless the node can compute them all, and the settings ask for that.
List* forms_of(const List* calls) {
  List* forms = NIL;
  bool has_own = false;
  bool has_distinct_count = false;
  for (const auto* call : Items<Aggref>(calls)) {
    const std::optional<int> number = form_number(*call);
    if (!number.has_value()) return NIL;
    has_own |= form(*number).family == Family::kOwn;
    has_distinct_count |= form(*number).family == Family::kDistinctCount;
    forms = lappend_int(forms, *number);
  }
  return (has_own ? set_aggregate_enabled : has_distinct_count && plain_sql_enabled) ? forms : NIL;
}

int position_of(const Node* expression, const List* columns) {
  for (int i = 0; i < list_length(columns); ++i) {
    if (equal(expression, item(columns, i))) return i;
  }
  return -1;
}

// Adds the columns that an output reads outside its aggregates, such as those of a table whose
// primary key is grouped by. It finds them as set_plan_references() will.
void add_columns_read(Node* expression, const List* columns, List*& kept) {
  if (expression == nullptr || IsA(expression, Aggref)) return;
  if (const int position = position_of(expression, columns); position >= 0) {
    kept = list_append_unique_int(kept, position);
    return;
  }
  any_child(expression, [&](Node* child) {
    add_columns_read(child, columns, kept);
    return false;
  });
}

PlanParts parts_for(const Grouping& query, const List* columns, Stage stage) {
  List* kept = NIL;
  List* operators = NIL;
  List* collations = NIL;
  for (int i = 0; i < list_length(query.keys); ++i) {
    kept = lappend_int(kept, position_of(item(query.keys, i), columns));
    operators = lappend_oid(operators, item<SortGroupClause>(query.clauses, i)->eqop);
    collations = lappend_oid(collations, exprCollation(item(query.keys, i)));
  }
  add_columns_read(as_node(query.output->reltarget->exprs), columns, kept);
  add_columns_read(as_node(query.having), columns, kept);

  List* expressions = NIL;
  for (const auto* call : Items<Aggref>(stage != Stage::kFinal ? query.calls : NIL)) {
    List* filter = call->aggfilter != nullptr ? list_of({call->aggfilter}) : NIL;
    expressions = lappend(expressions, list_of({arguments_to_evaluate(*call), filter}));
  }
  List* numbers = list_of_ints(
      {static_cast<int>(stage), query.root->parse->groupClause != NIL, list_length(columns)});
  return {&kGroupsMethods, list_concat_copy(columns, query.calls),
          list_of({numbers, kept, operators, collations, query.forms}), expressions,
          stage != Stage::kPartial ? query.having : NIL};
}

double groups_among(const Grouping& query, double rows) {
  return query.keys == NIL ? 1
                           : estimate_num_groups(query.root, query.keys, rows, nullptr, nullptr);
}

// It is charged nearly as a hash aggregate is, so that it loses to an index in the right order
// where that would.
Cost cost_of_spilling(const Grouping& query, const Path& child, double groups) {
  double bytes = kBytesPerGroup;
  for (Node* key : Items(query.keys)) {
    bytes += sizeof(NullableDatum) + get_typavgwidth(exprType(key), exprTypmod(key));
  }
  for (int i = 0; i < list_length(query.forms); ++i) {
    bytes += form(list_nth_int(query.forms, i)).state_bytes;
  }
  if (groups * bytes <= static_cast<double>(get_hash_memory_limit())) return 0;
  const double row_pages =
      static_cast<double>(MAXALIGN(child.pathtarget->width) + MAXALIGN(SizeofHeapTupleHeader)) /
      BLCKSZ;
  return kShareOfSpillCost * child.rows * 2 *
         (cpu_tuple_cost + row_pages * (random_page_cost + seq_page_cost));
}

void charge_for_rows(const Grouping& query, Path& path, const PlanParts& parts, double rows) {
  double operators = 0;
  for (Node* key : Items(query.keys)) {
    operators += get_typbyval(exprType(key)) ? kWordKeyCost : kOtherKeyCost;
  }
  for (int i = 0; i < list_length(query.forms); ++i) {
    operators += form(list_nth_int(query.forms, i)).row_cost;
  }
  QualCost arguments;
  cost_qual_eval(&arguments, parts.expressions, query.root);
  charge(path, arguments.startup + rows * (arguments.per_tuple + operators * cpu_operator_cost));
}

void charge_for_groups(const Grouping& query, Path& path, const Path& child, double groups) {
  const int calls = list_length(query.calls);
  charge(path, cost_of_spilling(query, child, groups));
  path.total_cost += groups * (cpu_tuple_cost + calls * cpu_operator_cost);
  charge_for_output(query.root, path, query.having, groups);
}

bool has_keys(const Path* child, const Grouping& query) {
  return child != nullptr && list_difference(query.keys, child->pathtarget->exprs) == NIL;
}

Path* whole_path(const Grouping& query, Path* child, double groups, double rows) {
  const PlanParts parts = parts_for(query, child->pathtarget->exprs, Stage::kWhole);
  Path* path = make_path(query.output, query.output->reltarget, rows, list_of({child}), parts);
  charge_for_rows(query, *path, parts, child->rows);
  charge_for_groups(query, *path, *child, groups);
  return path;
}

Path* parallel_path(const Grouping& query, Path* child, double groups, double rows) {
  const List* columns = child->pathtarget->exprs;
  PathTarget* states = states_target(query.output->reltarget->width);
  PlanParts parts = parts_for(query, columns, Stage::kPartial);
  parts.scan_tuple = list_concat(parts.scan_tuple, states->exprs);
  const double records = groups_among(query, child->rows);
  Path* partial = make_path(query.output, states, records, list_of({child}), parts);
  charge_for_rows(query, *partial, parts, child->rows);
  charge(*partial, records * cpu_tuple_cost + cost_of_spilling(query, *child, records));

  Path* gathered = gather(query.root, partial);
  Path* path = make_path(query.output, query.output->reltarget, rows, list_of({gathered}),
                         parts_for(query, columns, Stage::kFinal));
  const int merged = list_length(query.keys) + list_length(query.calls);
  charge(*path, gathered->rows * merged * kMergeCost * cpu_operator_cost);
  charge_for_groups(query, *path, *gathered, groups);
  return path;
}

bool can_group(const Grouping& query) {
  for (const auto* clause : Items<SortGroupClause>(query.clauses)) {
    if (!clause->hashable) return false;
  }
  // Two calls that look alike would be taken for one.
  return (query.keys == NIL || enable_hashagg) &&
         !contain_volatile_functions(as_node(query.keys)) &&
         !contain_volatile_functions(as_node(query.calls));
}

}  // namespace

void offer_for_grouping(PlannerInfo* root, RelOptInfo* input, RelOptInfo* output,
                        const GroupPathExtraData& extra) {
  const Query& parse = *root->parse;
  Grouping query = {root, output, reinterpret_cast<List*>(extra.havingQual),
                    NIL,  NIL,    versions::group_clauses(*root),
                    NIL};
  if (parse.groupingSets != NIL || !(parse.hasAggs || plain_sql_enabled) ||
      !collect_calls(as_node(output->reltarget->exprs), query.calls) ||
      !collect_calls(extra.havingQual, query.calls)) {
    return;
  }
  if (query.calls == NIL && plain_sql_enabled && list_length(query.clauses) == 1) {
    return offer_members(root, input, output,
                         {item<SortGroupClause>(query.clauses, 0), root->group_pathkeys,
                          output->reltarget, query.having});
  }
  if (!may_gain(query.calls)) return;
  query.forms = forms_of(query.calls);
  query.keys = get_sortgrouplist_exprs(query.clauses, extra.targetList);
  if (query.forms == NIL || !can_group(query) || reads_elsewhere(*root)) return;

  Path* child = cheapest_to_read(input->pathlist);
  if (!has_keys(child, query)) return;
  const double groups = groups_among(query, child->rows);
  const double rows = item<Path>(output->pathlist, 0)->rows;
  add_path(output, whole_path(query, child, groups, rows));
  Path* partial = output->consider_parallel ? cheapest_to_read(input->partial_pathlist) : nullptr;
  if (has_keys(partial, query)) add_path(output, parallel_path(query, partial, groups, rows));
}

}  // namespace ist::pg::aggregate
