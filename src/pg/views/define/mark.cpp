#include "pg/views/define/mark.h"

extern "C" {
#include <access/htup_details.h>
#include <access/xact.h>
#include <catalog/dependency.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_rewrite.h>
#include <catalog/pg_type.h>
#include <commands/extension.h>
#include <commands/view.h>
#include <rewrite/rewriteDefine.h>
#include <rewrite/rewriteSupport.h>
#include <utils/builtins.h>
#include <utils/catcache.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace ist::pg::views {
namespace {

HeapTuple rule_of(Oid view) {
  return SearchSysCache2(RULERELNAME, ObjectIdGetDatum(view), CStringGetDatum(ViewSelectRuleName));
}

Node* condition_for(Mark mark) {
  Node* call = as_node(makeFuncExpr(own_function("ist_maintained"), BOOLOID, NIL, InvalidOid,
                                    InvalidOid, COERCE_EXPLICIT_CALL));
  if (mark == Mark::kSet) return call;
  auto* test = makeNode(BooleanTest);
  test->arg = as_expr(call);
  test->booltesttype = IS_TRUE;
  test->location = -1;
  return as_node(test);
}

// Null if nothing is left.
Node* without(Node* condition, const Node* unwanted) {
  if (equal(condition, unwanted)) return nullptr;
  if (!is_andclause(condition)) return condition;
  List* kept = NIL;
  for (Node* part : Items(castNode(BoolExpr, condition)->args)) {
    if (Node* rest = without(part, unwanted)) kept = lappend(kept, rest);
  }
  return kept == NIL ? nullptr : as_node(make_ands_explicit(kept));
}

// The parser extends an AND that stands first. If that AND is a key, the text of a dump would
// then no longer have the key, and so there the mark goes first.
Node* having_with(const Query* query, Node* mark) {
  Node* having = query->havingQual;
  if (having == nullptr) return mark;
  Query* expanded = copy_of(query);
  versions::expand_group_keys(expanded);
  if (is_andclause(expanded->havingQual) &&
      list_member(get_sortgrouplist_exprs(expanded->groupClause, expanded->targetList),
                  expanded->havingQual)) {
    return as_node(make_andclause(list_of({mark, having})));
  }
  return as_node(make_andclause(lappend(make_ands_implicit(as_expr(having)), mark)));
}

}  // namespace

Query* query_of(Oid view) {
  HeapTuple rule = rule_of(view);
  if (!HeapTupleIsValid(rule)) return nullptr;
  bool is_null = false;
  char* action =
      TextDatumGetCString(SysCacheGetAttr(RULERELNAME, rule, Anum_pg_rewrite_ev_action, &is_null));
  ReleaseSysCache(rule);
  auto* query = item<Query>(static_cast<List*>(stringToNode(action)), 0);
  pfree(action);
  return query;
}

TransactionId rule_xid_of(Oid view) {
  HeapTuple rule = rule_of(view);
  if (!HeapTupleIsValid(rule)) return InvalidTransactionId;
  const TransactionId xid = HeapTupleHeaderGetRawXmin(rule->t_data);
  ReleaseSysCache(rule);
  return xid;
}

Oid own_function(const char* name, std::initializer_list<Oid> types) {
  const oidvector* arguments =
      buildoidvector(types.size() == 0 ? nullptr : types.begin(), static_cast<int>(types.size()));
  const Oid extension = get_extension_oid("ist", false);
  CatCList* namesakes =
      SearchSysCacheList2(PROCNAMEARGSNSP, CStringGetDatum(name), PointerGetDatum(arguments));
  Oid found = InvalidOid;
  for (int i = 0; i < namesakes->n_members; ++i) {
    const Oid oid = reinterpret_cast<Form_pg_proc>(GETSTRUCT(&namesakes->members[i]->tuple))->oid;
    if (getExtensionOfObject(ProcedureRelationId, oid) == extension) found = oid;
  }
  ReleaseSysCacheList(namesakes);
  return found;
}

Mark mark_of(const Query* query) {
  if (query == nullptr || query->havingQual == nullptr) return Mark::kNone;
  for (const Mark mark : {Mark::kSet, Mark::kVoid}) {
    if (!equal(without(query->havingQual, condition_for(mark)), query->havingQual)) return mark;
  }
  return Mark::kNone;
}

Query* with_mark(const Query* query, Mark mark) {
  Query* copy = copy_of(query);
  for (const Mark old : {Mark::kSet, Mark::kVoid}) {
    copy->havingQual = without(copy->havingQual, condition_for(old));
  }
  if (mark != Mark::kNone) copy->havingQual = having_with(copy, condition_for(mark));
  return copy;
}

void replace_query(Oid view, Query* query, bool is_stored_form) {
  // Renaming a column of a view leaves the old name in its query.
  for (auto* output : Items<TargetEntry>(query->targetList)) {
    if (!output->resjunk) output->resname = get_attname(view, output->resno, false);
  }
  if (is_stored_form) {
    DefineQueryRewrite(ViewSelectRuleName, view, nullptr, CMD_SELECT, /*is_instead=*/true,
                       /*replace=*/true, list_of({query}));
  } else {
    StoreViewQuery(view, query, /*replace=*/true);
  }
  CommandCounterIncrement();
}

}  // namespace ist::pg::views
