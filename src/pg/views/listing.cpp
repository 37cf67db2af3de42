// ist_maintained_views.
#include "pg/server/guard.h"
#include "pg/views/build.h"
#include "pg/views/define/mark.h"
#include "pg/views/read/trust.h"
#include "pg/views/release_1_1.h"
#include "pg/views/store/rows.h"

extern "C" {
#include <access/relation.h>
#include <funcapi.h>
#include <storage/lmgr.h>
#include <utils/builtins.h>
#include <utils/fmgrprotos.h>
#include <utils/lsyscache.h>
#include <utils/rls.h>
#include <utils/tuplestore.h>
}

namespace ist::pg::views {
namespace {

enum Column : uint8 { kView, kSource, kPending, kBytes, kProblem, kColumns };

// The views that may be marked or of version 1.1, and those that have a store.
constexpr char kViewsQuery[] = R"(
  SELECT r.ev_class FROM pg_proc p
    JOIN pg_depend d ON d.refclassid = 'pg_proc'::regclass AND d.refobjid = p.oid
    JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid
   WHERE p.proname IN ('ist_maintained', 'ist_view_stamps')
  UNION
  SELECT substring(relname FROM '^ist_store_([0-9]+)$')::oid FROM pg_class
   WHERE relname ~ '^ist_store_' AND relnamespace = 'pg_catalog'::regnamespace
  ORDER BY 1)";

Oid first_table_in(const Query* query, Oid view) {
  for (const auto* range : Items<RangeTblEntry>(query->rtable)) {
    if (range->rtekind == RTE_RELATION && range->relid != view) return range->relid;
  }
  return InvalidOid;
}

int64 count_pending(Oid store) {
  int64 pending = 0;
  with_store(store, AccessShareLock, [&](Store& opened) {
    for_each_part(opened,
                  [&](std::string_view /*group*/, Part& part) { pending += part.header.pending; });
  });
  return pending;
}

// Row security that applies to the owner is a problem, which hides the count too.
bool user_sees_all_rows(Oid view, Oid source) {
  const auto may_read = [](Oid relation) {
    return pg_class_aclcheck(relation, GetUserId(), ACL_SELECT) == ACLCHECK_OK;
  };
  Relation relation = relation_open(view, NoLock);
  const bool reads_as_user = RelationHasSecurityInvoker(relation);
  relation_close(relation, NoLock);
  return may_read(view) &&
         (!reads_as_user ||
          (may_read(source) && check_enable_rls(source, InvalidOid, true) != RLS_ENABLED));
}

const char* why_without_store(Oid view, const Query* query) {
  if (definition_of_1_1(query) != nullptr) {
    return "it is a view of ist 1.1, which ALTER EXTENSION ist UPDATE converts";
  }
  if (mark_of(query) == Mark::kVoid) return "it was marked by a role that does not own its table";
  const char* refusal = attempt([&] {
    const Definition& definition = *take_apart(query);
    check_view(view, definition, tables_of(definition, AccessShareLock), Occasion::kCommand,
               search_path_for_build());
  });
  return refusal != nullptr ? refusal : "it has no store, as after pg_upgrade or a failed build";
}

void list_view(Oid view, const ReturnSetInfo& result) {
  LockRelationOid(view, AccessShareLock);
  if (get_rel_relkind(view) != RELKIND_VIEW) return;
  const Query* query = query_of(view);
  const Query* old_definition = definition_of_1_1(query);
  const Oid store = store_of(view);
  if (store == InvalidOid && old_definition == nullptr && mark_of(query) == Mark::kNone) return;
  const Oid source = first_table_in(old_definition != nullptr ? old_definition : query, view);
  const char* problem = "the view was replaced";
  if (store == InvalidOid) {
    problem = why_without_store(view, query);
  } else if (source != InvalidOid) {
    // One view whose function raises an error must not hide the others.
    if (const char* failure = attempt([&] { problem = problem_of(view, store, source); }))
      problem = failure;
  }

  Datum values[kColumns] = {ObjectIdGetDatum(view), ObjectIdGetDatum(source)};
  bool nulls[kColumns] = {};
  nulls[kSource] = source == InvalidOid;
  nulls[kPending] = problem != nullptr || !user_sees_all_rows(view, source);
  if (!nulls[kPending]) values[kPending] = Int64GetDatum(count_pending(store));
  values[kBytes] = store == InvalidOid
                       ? Int64GetDatum(0)
                       : DirectFunctionCall1(pg_total_relation_size, ObjectIdGetDatum(store));
  nulls[kProblem] = problem == nullptr;
  if (problem != nullptr) values[kProblem] = CStringGetTextDatum(problem);
  tuplestore_putvalues(result.setResult, result.setDesc, values, nulls);
}

}  // namespace

IST_FUNCTION(ist_maintained_views) {
  call([&] {
    InitMaterializedSRF(fcinfo, 0);
    List* views = query_oids(kViewsQuery);
    for (int i = 0; i < list_length(views); ++i) {
      list_view(list_nth_oid(views, i), *reinterpret_cast<ReturnSetInfo*>(fcinfo->resultinfo));
    }
  });
  PG_RETURN_VOID();
}

}  // namespace ist::pg::views
