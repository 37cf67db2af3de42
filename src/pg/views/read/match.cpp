#include "pg/views/read/match.h"

#include <utility>

#include "pg/views/define/aggregates.h"
#include "pg/views/define/inlining.h"

extern "C" {
#include <access/nbtree.h>
#include <catalog/pg_type.h>
#include <optimizer/clauses.h>
#include <optimizer/prep.h>
#include <parser/parsetree.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace ist::pg::views {

struct Matcher {
  const Definition* definition;
  List* indexes;  // in the query, of each item of the definition's FROM
  List* left_joins;
  List* remnants;  // Remnant
  Match match;
  bool has_failed;

  Node* in_query(const void* expression) const {
    return definition->for_query(expression, indexes, left_joins);
  }
};

namespace {

// Simplifying may dissolve a key in the expression around it: NOT (x > 5) becomes x <= 5. So this
// pairs what may be left of a key with an expression that has the key whole.
struct Remnant {
  Node* form;
  Node* meaning;
};

bool has_null_constant(Node* expression) {
  return any_node(expression, [](Node* node) {
    return IsA(node, Const) && castNode(Const, node)->constisnull;
  });
}

void add_remnants(Matcher& matcher, Node* form, Node* meaning) {
  const auto add = [&](Node* its_form, Node* its_meaning) {
    matcher.remnants =
        lappend(matcher.remnants, new (palloc_object(Remnant)) Remnant{its_form, its_meaning});
  };
  if (IsA(form, Const)) return;
  add(form, meaning);
  if (IsA(form, RelabelType)) {
    Node* inner = as_node(castNode(RelabelType, form)->arg);
    add_remnants(matcher, inner,
                 as_node(makeRelabelType(as_expr(meaning), exprType(inner), exprTypmod(inner),
                                         exprCollation(inner), COERCE_IMPLICIT_CAST)));
  } else if (IsA(form, RowExpr)) {
    for (AttrNumber number = 0; Node * field : Items(castNode(RowExpr, form)->args)) {
      auto* selected = makeNode(FieldSelect);
      selected->arg = as_expr(meaning);
      selected->fieldnum = ++number;
      selected->resulttype = exprType(field);
      selected->resulttypmod = exprTypmod(field);
      selected->resultcollid = exprCollation(field);
      add_remnants(matcher, field, as_node(selected));
    }
  } else if (exprType(form) == BOOLOID) {
    Node* negated = negate_clause(form);
    Node* not_meaning = as_node(make_notclause(as_expr(meaning)));
    fix_opfuncids(negated);
    add(negated, not_meaning);
    // A condition is also factored. That would take a constant NULL for false.
    if (has_null_constant(form)) return;
    add(as_node(canonicalize_qual(as_expr(copy_of(form)), false)), meaning);
    add(as_node(canonicalize_qual(as_expr(copy_of(negated)), false)), not_meaning);
  }
}

Node* over_groups(Matcher& matcher, Node* node);

// The operands of an AND or an OR, among which those of a key may have been merged.
List* operands_over_groups(Matcher& matcher, BoolExprType operation, const List* operands) {
  List* result = NIL;
  List* covered = NIL;
  for (Node* operand : Items(operands)) {
    for (const auto* remnant : Items<Remnant>(matcher.remnants)) {
      if (list_member(covered, operand)) break;
      if (!IsA(remnant->form, BoolExpr)) continue;
      const auto& form = *castNode(BoolExpr, remnant->form);
      if (form.boolop == operation && list_member(form.args, operand) &&
          list_difference(form.args, operands) == NIL) {
        result = lappend(result, remnant->meaning);
        covered = list_concat(covered, form.args);
      }
    }
    if (!list_member(covered, operand)) result = lappend(result, over_groups(matcher, operand));
  }
  return result;
}

bool note_aggregate(Matcher& matcher, Aggref* call) {
  Match& match = matcher.match;
  if (list_member(match.aggregates, call)) return true;
  for (auto* own : Items<Aggregate>(matcher.definition->aggregates)) {
    const auto* form = castNode(Aggref, matcher.in_query(own->call));
    if (!is_same_aggregate(*form, *call)) continue;
    match.aggregates = lappend(match.aggregates, call);
    match.totals = lappend(match.totals, &own->total);
    return true;
  }
  return false;
}

// The same value, from the keys and the aggregates alone.
Node* over_groups(Matcher& matcher, Node* node) {
  if (node == nullptr || list_member(matcher.match.keys, node)) return node;
  for (const auto* remnant : Items<Remnant>(matcher.remnants)) {
    if (equal(remnant->form, node)) return remnant->meaning;
  }
  if (IsA(node, Aggref)) return node;
  if (IsA(node, Var) || IsA(node, PlaceHolderVar) || IsA(node, GroupingFunc) ||
      IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) || is_set_call(node)) {
    matcher.has_failed = true;
    return node;
  }
  if (is_andclause(node) || is_orclause(node)) {
    const auto& old = *castNode(BoolExpr, node);
    List* operands = operands_over_groups(matcher, old.boolop, old.args);
    return list_length(operands) == 1 ? item(operands, 0)
                                      : as_node(makeBoolExpr(old.boolop, operands, -1));
  }
  return replace_children(node, [&](Node* child) { return over_groups(matcher, child); });
}

// As the definition has them: the table, and then the rest in their order.
List* items_of(const Query& query, const FlatFrom& from) {
  List* indexes = NIL;
  for (int i = 0; i < list_length(from.indexes); ++i) {
    const int index = list_nth_int(from.indexes, i);
    const RTEKind kind = rt_fetch(index, query.rtable)->rtekind;
    if (kind == RTE_RESULT) continue;
    indexes = kind == RTE_RELATION ? lcons_int(index, indexes) : lappend_int(indexes, index);
  }
  return indexes;
}

List* left_joins_of(const List* indexes, const FlatFrom& from) {
  List* joins = NIL;
  for (int i = 0; i < list_length(indexes); ++i) {
    int position = 0;
    while (list_nth_int(from.indexes, position) != list_nth_int(indexes, i)) ++position;
    joins = lappend_int(joins, list_nth_int(from.left_joins, position));
  }
  return joins;
}

// The planner makes an inner join of a left one whose NULLs the conditions reject.
bool has_same_joins(const Matcher& matcher, const FlatFrom& from) {
  for (int i = 0; i < list_length(matcher.indexes); ++i) {
    const bool is_left = list_nth_int(matcher.left_joins, i) != 0;
    if (is_left == (item<FromItem>(matcher.definition->from, i)->left_join != 0)) continue;
    if (is_left || !bms_is_member(list_nth_int(matcher.indexes, i),
                                  find_nonnullable_rels(as_node(from.conditions)))) {
      return false;
    }
  }
  return true;
}

bool has_same_items(const Query& query, const Matcher& matcher) {
  const Definition& definition = *matcher.definition;
  if (list_length(matcher.indexes) != list_length(definition.from)) return false;
  const RangeTblEntry& table = *rt_fetch(linitial_int(matcher.indexes), query.rtable);
  if (table.rtekind != RTE_RELATION || table.relid != definition.source ||
      table.tablesample != nullptr || table.securityQuals != NIL) {
    return false;
  }
  for (int i = 1; i < list_length(definition.from); ++i) {
    const RangeTblEntry& range = *rt_fetch(list_nth_int(matcher.indexes, i), query.rtable);
    const FromItem& own = *item<FromItem>(definition.from, i);
    if (range.rtekind == RTE_SUBQUERY) {
      if (own.functions == NIL ||
          !equal(range.subquery, inlined_body(castNode(List, matcher.in_query(own.functions)))))
        return false;
    } else if (!equal(range.values_lists, matcher.in_query(own.values)) ||
               !equal(range.functions, matcher.in_query(own.functions))) {
      return false;
    }
  }
  return true;
}

// The planner may have dropped a key from GROUP BY that others determine, but it keeps its label.
List* labelled_outputs(const Query& query) {
  List* keys = NIL;
  for (const auto* output : Items<TargetEntry>(query.targetList)) {
    if (output->ressortgroupref != 0) keys = lappend(keys, output->expr);
  }
  return keys;
}

bool equal_means_identical(Oid type, Oid collation) {
  const Oid element = get_base_element_type(type);
  if (element != InvalidOid) return equal_means_identical(element, collation);
  const TypeCacheEntry& known = *lookup_type_cache(getBaseType(type), TYPECACHE_BTREE_OPFAMILY);
  const Oid test = get_opfamily_proc(known.btree_opf, known.btree_opintype, known.btree_opintype,
                                     BTEQUALIMAGE_PROC);
  return test != InvalidOid && DatumGetBool(OidFunctionCall1Coll(
                                   test, collation, ObjectIdGetDatum(known.btree_opintype)));
}

// The writers test a condition of HAVING on each row. Recent minor versions of PostgreSQL leave
// some to be tested on the group, which is the same unless equal keys can differ.
bool is_tested_on_groups(const Query& query, Node* condition, const List* keys) {
  if (!list_member(reinterpret_cast<List*>(query.havingQual), condition)) return false;
  const List* variables = pull_var_clause(condition, 0);
  for (Node* key : Items(keys)) {
    if (list_intersection(pull_var_clause(key, 0), variables) != NIL &&
        !equal_means_identical(exprType(key), exprCollation(key))) {
      return false;
    }
  }
  return true;
}

// The query's own form of a condition, or null. PostgreSQL 18 simplifies HAVING before it puts the
// keys in, and so may drop a repeated part that the definition keeps.
Node* same_condition_among(const List* conditions, Node* wanted) {
  if (list_member(conditions, wanted)) return wanted;
  for (Node* condition : Items(conditions)) {
    if (!contain_mutable_functions(condition) &&
        predicate_implied_by(list_of({wanted}), list_of({condition}), false) &&
        predicate_implied_by(list_of({condition}), list_of({wanted}), false)) {
      return condition;
    }
  }
  return nullptr;
}

}  // namespace

int only_table_of(const Query& query) {
  List* indexes = items_of(query, flatten_from(as_node(query.jointree)));
  const bool has_table =
      indexes != NIL && rt_fetch(linitial_int(indexes), query.rtable)->rtekind == RTE_RELATION;
  return has_table ? linitial_int(indexes) : 0;
}

Matcher* match_rows(const Query& query, const List* keys, const Definition& definition) {
  const FlatFrom from = flatten_from(as_node(query.jointree));
  if (from.refusal != nullptr) return nullptr;
  List* indexes = items_of(query, from);
  Matcher matcher = {&definition, indexes, left_joins_of(indexes, from), NIL, {}, false};
  if (!has_same_items(query, matcher) || !has_same_joins(matcher, from)) return nullptr;
  Match& match = matcher.match;
  match.table_index = linitial_int(matcher.indexes);
  match.keys = reinterpret_cast<List*>(matcher.in_query(definition.keys));

  List* conditions = from.conditions;
  for (Node* own : Items(definition.conditions)) {
    Node* condition = matcher.in_query(own);
    if (Node* same = same_condition_among(from.conditions, condition)) {
      conditions = list_delete(list_copy(conditions), same);
    } else if (!is_tested_on_groups(query, condition, keys) &&
               !predicate_implied_by(list_of({condition}), from.conditions, false)) {
      return nullptr;
    }
  }
  for (Node* key : Items(match.keys)) add_remnants(matcher, key, key);
  match.conditions = operands_over_groups(matcher, AND_EXPR, conditions);
  if (matcher.has_failed || contain_volatile_functions(as_node(match.conditions))) return nullptr;
  return shallow_copy(&matcher);
}

const Match& match_of(const Matcher& matcher) { return matcher.match; }

Node* in_query(const Matcher& matcher, const void* expression) {
  return matcher.in_query(expression);
}

Node* over_keys(Matcher& matcher, Node* expression) {
  Node* result = over_groups(matcher, expression);
  return std::exchange(matcher.has_failed, false) ? nullptr : result;
}

Match* match_query(const Query& query, const List* outputs, const Definition& definition) {
  const List* keys = labelled_outputs(query);
  Matcher* matcher =
      forbidden_clause(query) == nullptr ? match_rows(query, keys, definition) : nullptr;
  if (matcher == nullptr) return nullptr;
  Match& match = matcher->match;
  if (list_difference(keys, match.keys) != NIL || list_difference(match.keys, keys) != NIL)
    return nullptr;
  match.having =
      operands_over_groups(*matcher, AND_EXPR, reinterpret_cast<List*>(query.havingQual));
  for (Node* output : Items(outputs)) {
    match.outputs = lappend(match.outputs, over_groups(*matcher, output));
  }
  const bool lacks_aggregate =
      any_node(as_node(list_of({match.having, match.outputs})), [&](Node* node) {
        return IsA(node, Aggref) && !note_aggregate(*matcher, castNode(Aggref, node));
      });
  return matcher->has_failed || lacks_aggregate ? nullptr : &match;
}

}  // namespace ist::pg::views
