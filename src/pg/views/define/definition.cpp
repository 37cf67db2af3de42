#include "pg/views/define/definition.h"

#include <algorithm>

#include "pg/views/define/aggregates.h"

extern "C" {
#include <catalog/pg_class.h>
#include <optimizer/clauses.h>
#include <optimizer/cost.h>
#include <parser/parsetree.h>
#include <utils/lsyscache.h>
}

namespace ist::pg::views {
namespace {

constexpr char kHintForJoins[] =
    "Group by the column that joins, and join in a view on top of this one.";

// The parser makes `(VALUES ...)` a sub-select of all the columns of one VALUES list.
List* values_of(const Query& query) {
  if (list_length(query.rtable) != 1 || rt_fetch(1, query.rtable)->rtekind != RTE_VALUES ||
      query.hasSubLinks) {
    refuse("a sub-select");
  }
  if (const char* clause = forbidden_clause(query)) refuse(clause);
  return rt_fetch(1, query.rtable)->values_lists;
}

// Null unless the item is a VALUES list of one row. The planner puts that row's expressions in the
// place of its columns, and so does the definition.
List* single_row(const Definition& definition, int index) {
  const RangeTblEntry& range = *rt_fetch(index, definition.query->rtable);
  if (range.rtekind != RTE_SUBQUERY) return nullptr;
  List* rows = values_of(*range.subquery);
  return list_length(rows) == 1 ? item<List>(rows, 0) : nullptr;
}

void read_range(Definition& definition, int index, int left_join) {
  if (left_join != 0 && rt_fetch(index, definition.query->rtable)->rtekind != RTE_FUNCTION) {
    refuse("an outer join", kHintForJoins);
  }
  if (single_row(definition, index) != nullptr) return;
  const RangeTblEntry& range = *rt_fetch(index, definition.query->rtable);
  auto* from = palloc0_object(FromItem);
  from->index = index;
  from->left_join = left_join;
  if (range.rtekind == RTE_RELATION) {
    if (definition.source != InvalidOid) refuse("a join", kHintForJoins);
    if (range.tablesample != nullptr) refuse("TABLESAMPLE");
    if (!range.inh && range.relkind == RELKIND_PARTITIONED_TABLE) {
      refuse("ONLY on a partitioned table");
    }
    definition.source = range.relid;
    definition.reads_children = range.inh;
    definition.from = lcons(from, definition.from);
    return;
  }
  if (range.rtekind == RTE_SUBQUERY) {
    from->values = values_of(*range.subquery);
  } else if (range.rtekind == RTE_FUNCTION) {
    from->functions = copy_of(range.functions);
  } else {
    refuse("a table function in FROM");
  }
  definition.from = lappend(definition.from, from);
}

// The position of the item that one of `variables` reads.
int item_of(const Definition& definition, const Var& variable) {
  for (int i = 0; i < list_length(definition.from); ++i) {
    if (item<FromItem>(definition.from, i)->index == variable.varno) return i;
  }
  refuse("a join with an alias");
}

Node* number_variables(Definition& definition, Node* node) {
  if (!IsA(node, Var)) {
    return replace_children(node, [&](Node* child) { return number_variables(definition, child); });
  }
  const auto& old = *castNode(Var, node);
  if (old.varattno == 0) refuse("a reference to a whole row");
  if (old.varattno < 0) refuse("a system column");
  if (List* row = single_row(definition, old.varno)) {
    return number_variables(definition, item(row, old.varattno - 1));
  }
  item_of(definition, old);
  const auto at = [&](int range, int column) {
    return makeVar(range, column, old.vartype, old.vartypmod, old.varcollid, 0);
  };
  Var* variable = at(old.varno, old.varattno);
  definition.variables = list_append_unique(definition.variables, variable);
  int position = 0;
  while (!equal(item(definition.variables, position), variable)) ++position;
  return as_node(at(1, position + 1));
}

template <class T>
T* numbered(Definition& definition, T* tree) {
  if (tree == nullptr) return nullptr;
  return reinterpret_cast<T*>(number_variables(definition, as_node(tree)));
}

template <class T>
void simplify_in_place(T*& tree) {
  tree = reinterpret_cast<T*>(expression_planner(as_expr(tree)));
}

List* simplified_conjuncts(Expr* condition) {
  if (condition == nullptr) return NIL;
  return make_ands_implicit(canonicalize_qual(expression_planner(condition), false));
}

// As early as it can be tested, since it may guard the expressions of a later item.
void place_condition(Definition& definition, Node* condition) {
  int last = 0;
  any_node(condition, [&](Node* node) {
    if (!IsA(node, Var)) return false;
    const auto* variable = item<Var>(definition.variables, castNode(Var, node)->varattno - 1);
    last = std::max(last, item_of(definition, *variable));
    return false;
  });
  auto* from = item<FromItem>(definition.from, last);
  from->conditions = lappend(from->conditions, condition);
}

}  // namespace

List* Definition::source_columns() const {
  List* columns = NIL;
  for (Var* variable : Items<Var>(variables)) {
    if (variable->varno == item<FromItem>(from, 0)->index) columns = lappend(columns, variable);
  }
  return columns;
}

AttrNumber Definition::column_in(Oid table, const Var& column) const {
  return get_attnum(table, get_attname(source, column.varattno, false));
}

Node* Definition::row_expressions() const {
  List* all = list_concat_copy(conditions, keys);
  for (const auto* source_item : Items<FromItem>(from)) {
    for (const List* row : Items<List>(source_item->values)) all = list_concat(all, row);
    for (auto* function : Items<RangeTblFunction>(source_item->functions)) {
      all = lappend(all, function->funcexpr);
    }
  }
  for (const auto* rule : Items<TallyRule>(tallies)) {
    for (Expr* part : {rule->filter, rule->id, rule->value}) {
      if (part != nullptr) all = lappend(all, part);
    }
  }
  return as_node(all);
}

Node* Definition::for_query(const void* expression, const List* indexes,
                            const List* left_joins) const {
  auto* node = static_cast<Node*>(const_cast<void*>(expression));
  if (node == nullptr) return nullptr;
  if (!IsA(node, Var)) {
    return replace_children(node,
                            [&](Node* child) { return for_query(child, indexes, left_joins); });
  }
  const Var& own = *item<Var>(variables, castNode(Var, node)->varattno - 1);
  const int position = item_of(*this, own);
  Var* variable = makeVar(list_nth_int(indexes, position), own.varattno, own.vartype, own.vartypmod,
                          own.varcollid, 0);
  if (const int join = list_nth_int(left_joins, position)) versions::set_nulled_by(*variable, join);
  return as_node(variable);
}

const char* forbidden_clause(const Query& query) {
  if (query.setOperations != nullptr) return "UNION, INTERSECT or EXCEPT";
  if (query.cteList != NIL) return "WITH";
  if (query.groupingSets != NIL) return "grouping sets";
  if (query.hasWindowFuncs) return "a window function";
  if (query.distinctClause != NIL) return "SELECT DISTINCT";
  if (query.sortClause != NIL) return "ORDER BY";
  if (query.limitCount != nullptr || query.limitOffset != nullptr) return "LIMIT or OFFSET";
  if (query.rowMarks != NIL) return "a locking clause";
  return nullptr;
}

FlatFrom flatten_from(Node* tree) {
  if (IsA(tree, RangeTblRef)) {
    return {lappend_int(NIL, castNode(RangeTblRef, tree)->rtindex), lappend_int(NIL, 0), NIL,
            nullptr};
  }
  FlatFrom flat = {};
  List* items = NIL;
  Node* condition = nullptr;
  int left_join = 0;
  if (IsA(tree, JoinExpr)) {
    const auto* join = castNode(JoinExpr, tree);
    if (join->usingClause != NIL) flat.refusal = "a join with USING";
    items = list_of({join->larg, join->rarg});
    const bool is_on_true =
        join->quals == nullptr || equal(join->quals, makeBoolConst(true, false));
    if (join->jointype == JOIN_INNER) {
      condition = join->quals;
    } else if (join->jointype == JOIN_LEFT && is_on_true && IsA(join->rarg, RangeTblRef)) {
      left_join = join->rtindex;
    } else {
      flat.refusal = "an outer join";
    }
  } else {
    items = castNode(FromExpr, tree)->fromlist;
    condition = castNode(FromExpr, tree)->quals;
  }
  for (Node* below : Items(items)) {
    const FlatFrom part = flatten_from(below);
    flat.indexes = list_concat(flat.indexes, part.indexes);
    flat.left_joins = list_concat(flat.left_joins, part.left_joins);
    flat.conditions = list_concat(flat.conditions, part.conditions);
    if (part.refusal != nullptr) flat.refusal = part.refusal;
  }
  if (left_join != 0) llast_int(flat.left_joins) = left_join;
  if (condition == nullptr) return flat;
  // The planner has made each condition a list of its conjuncts.
  flat.conditions = IsA(condition, List) ? list_concat(flat.conditions, castNode(List, condition))
                                         : lappend(flat.conditions, condition);
  return flat;
}

bool is_set_call(Node* node) {
  return (IsA(node, FuncExpr) && castNode(FuncExpr, node)->funcretset) ||
         (IsA(node, OpExpr) && castNode(OpExpr, node)->opretset);
}

Definition* take_apart(const Query* query) {
  if (const char* clause = forbidden_clause(*query)) refuse(clause);
  if (query->hasSubLinks) refuse("a sub-select");
  auto& definition = *palloc0_object(Definition);
  Query* own = definition.query = copy_of(query);
  versions::expand_group_keys(own);

  const FlatFrom from = flatten_from(as_node(own->jointree));
  if (from.refusal != nullptr) {
    refuse(from.refusal, psprintf("%s A function may be joined with LEFT JOIN LATERAL ... ON true.",
                                  kHintForJoins));
  }
  for (int i = 0; i < list_length(from.indexes); ++i) {
    read_range(definition, list_nth_int(from.indexes, i), list_nth_int(from.left_joins, i));
  }
  if (definition.source == InvalidOid) refuse("no table in FROM");
  if (own->groupClause == NIL && !own->hasAggs) refuse("neither GROUP BY nor an aggregate");

  for (auto* each : Items<FromItem>(definition.from)) {
    each->values = numbered(definition, each->values);
    each->functions = numbered(definition, each->functions);
  }
  definition.conditions = numbered(definition, from.conditions);
  for (auto* clause : Items<SortGroupClause>(own->groupClause)) {
    Node* key = numbered(definition, get_sortgroupclause_expr(clause, own->targetList));
    definition.keys = list_append_unique(definition.keys, key);
  }
  definition.having = as_expr(numbered(definition, own->havingQual));
  any_node(as_node(list_of({own->targetList, own->havingQual})), [&](Node* node) {
    if (IsA(node, Aggref)) add_aggregate(definition, numbered(definition, castNode(Aggref, node)));
    return false;
  });
  return &definition;
}

void simplify(Definition& definition) {
  for (auto* from : Items<FromItem>(definition.from)) {
    simplify_in_place(from->values);
    simplify_in_place(from->functions);
  }
  simplify_in_place(definition.keys);
  for (auto* aggregate : Items<Aggregate>(definition.aggregates)) {
    simplify_in_place(aggregate->call);
  }
  for (auto* rule : Items<TallyRule>(definition.tallies)) {
    for (Expr** part : {&rule->filter, &rule->id, &rule->value}) simplify_in_place(*part);
  }
  List* conditions = NIL;
  for (Expr* condition : Items<Expr>(definition.conditions)) {
    conditions = list_concat(conditions, simplified_conjuncts(condition));
  }
  for (Node* condition : Items(simplified_conjuncts(definition.having))) {
    if (!contain_agg_clause(condition)) conditions = lappend(conditions, condition);
  }
  definition.conditions = ordered_by_cost(conditions);
  for (Node* condition : Items(definition.conditions)) place_condition(definition, condition);
}

void refuse(const char* part, const char* hint) {
  ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
          errmsg("cannot maintain a view with %s", part),
          errhint("%s", hint != nullptr
                            ? hint
                            : "Maintain a plain GROUP BY on one table, and put the rest in a view "
                              "on top of it."));
}

}  // namespace ist::pg::views
