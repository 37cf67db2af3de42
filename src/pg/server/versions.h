// All that differs between the versions of PostgreSQL. No other file reads PG_VERSION_NUM.
#pragma once

#include "pg/server/server.h"

// The library leans on behaviour that a new version may change without breaking the build.
#if (PG_VERSION_NUM < 150000 || PG_VERSION_NUM >= 190000) && !defined(IST_UNTESTED_SERVER)
#error "ist is tested on PostgreSQL 15 to 18. To build for another, run make UNTESTED_SERVER=1."
#endif

extern "C" {
#include <access/genam.h>
#include <access/nbtree.h>
#include <access/tableam.h>
#include <access/toast_internals.h>
#include <access/xact.h>
#include <catalog/index.h>
#include <catalog/pg_proc_d.h>
#include <commands/explain.h>
#include <commands/vacuum.h>
#include <executor/executor.h>
#include <miscadmin.h>
#include <nodes/nodeFuncs.h>
#include <nodes/pathnodes.h>
#include <optimizer/optimizer.h>
#include <optimizer/pathnode.h>
#include <optimizer/paths.h>
#include <optimizer/restrictinfo.h>
#include <storage/bufmgr.h>
#include <storage/lmgr.h>
#include <storage/proc.h>
#include <utils/acl.h>
#include <utils/rel.h>
#if PG_VERSION_NUM >= 160000
#include <nodes/miscnodes.h>
#endif
#if PG_VERSION_NUM >= 180000
#include <commands/explain_format.h>
#include <commands/explain_state.h>
#endif
}

// Like the calls that they wrap, these may raise a PostgreSQL error.
namespace ist::pg::versions {

// Whether a btree still returns rows in order when a column other than its first has `= ANY`.
inline constexpr bool kListKeepsIndexOrder = PG_VERSION_NUM >= 170000;

// Whether pg_dump and pg_upgrade can carry statistics over. They take what pg_stats shows, and the
// restore warns about statistics of elements unless the column is an array.
inline constexpr bool kRestoresStatistics = PG_VERSION_NUM >= 180000;

// Stores an error in `context`, if that asks for soft errors. `describe` calls errcode() and
// errmsg(). Returns false if the caller must raise the error.
inline bool save_soft_error([[maybe_unused]] fmNodePtr context,
                            [[maybe_unused]] void (*describe)()) {
#if PG_VERSION_NUM >= 160000
  if (context != nullptr && IsA(context, ErrorSaveContext)) {
    errsave(context, describe());
    return true;
  }
#endif
  return false;
}

inline bool transaction_timed_out() {
#if PG_VERSION_NUM >= 170000
  return TransactionTimeoutPending != 0 && TransactionTimeout > 0;
#else
  return false;
#endif
}

inline int statistics_target(const VacAttrStats& stats) {
#if PG_VERSION_NUM >= 170000
  return stats.attstattarget;
#else
  return stats.attr->attstattarget;
#endif
}

inline void analyze_delay_point() {
#if PG_VERSION_NUM >= 180000
  vacuum_delay_point(true);
#else
  vacuum_delay_point();
#endif
}

// Pins `buffer` if it holds that block of the table.
inline bool read_recent_buffer(Relation table, BlockNumber block, ::Buffer buffer) {
#if PG_VERSION_NUM >= 160000
  return ReadRecentBuffer(table->rd_locator, MAIN_FORKNUM, block, buffer);
#else
  return ReadRecentBuffer(table->rd_node, MAIN_FORKNUM, block, buffer);
#endif
}

inline SnapshotData toast_snapshot() {
#if PG_VERSION_NUM >= 180000
  return *get_toast_snapshot();
#else
  SnapshotData snapshot{};
  init_toast_snapshot(&snapshot);
  return snapshot;
#endif
}

// Raises "snapshot too old", which PostgreSQL 17 removed.
inline void check_snapshot_age([[maybe_unused]] Snapshot snapshot, [[maybe_unused]] Relation table,
                               [[maybe_unused]] Page page) {
#if PG_VERSION_NUM < 170000
  TestForOldSnapshot(snapshot, table, page);
#endif
}

inline IndexScanDesc begin_index_scan(Relation table, Relation index, Snapshot snapshot, int keys) {
#if PG_VERSION_NUM >= 180000
  return index_beginscan(table, index, snapshot, nullptr, keys, 0);
#else
  return index_beginscan(table, index, snapshot, keys, 0);
#endif
}

// A btree scan that returns its entries keeps their page pinned, as only an index-only scan needs,
// and VACUUM waits for that pin. These two let it go, as a plain index scan does. Call the first on
// a new scan, and the second before each pause. They assume that a btree copies the entries of a
// page, and notices by the page's LSN whether it may still mark dead ones.
inline void prepare_to_unpin([[maybe_unused]] IndexScanDesc scan) {
#if PG_VERSION_NUM >= 180000
  // The first rescan makes room for the copies, and each later one decides about the pin.
  index_rescan(scan, nullptr, scan->numberOfKeys, nullptr, 0);
  scan->xs_want_itup = false;
#endif
}

inline void unpin_btree_page([[maybe_unused]] IndexScanDesc scan) {
#if PG_VERSION_NUM < 180000
  if (!RelationNeedsWAL(scan->indexRelation)) return;
  BTScanPosUnpinIfPinned(static_cast<BTScanOpaque>(scan->opaque)->currPos);
#endif
}

// Calls `before` whenever the executor is about to run a query, or to go on with it.
template <void (*before)(QueryDesc*)>
void before_executor_runs() {
  static const ExecutorRun_hook_type earlier =
      ExecutorRun_hook != nullptr ? ExecutorRun_hook : standard_ExecutorRun;
  ExecutorRun_hook = [](QueryDesc* query, auto... rest) {
    before(query);
    earlier(query, rest...);
  };
}

// Calls `check` with a statement's range table, once PostgreSQL has found its privileges enough.
template <void (*check)(const List*)>
void after_privilege_checks() {
  static const ExecutorCheckPerms_hook_type earlier = ExecutorCheckPerms_hook;
  ExecutorCheckPerms_hook = [](List* ranges, auto... rest) {
    check(ranges);
    return earlier == nullptr || earlier(ranges, rest...);
  };
}

// PostgreSQL 18 counts the nodes that a setting such as enable_bitmapscan disables apart from
// costs.
inline void copy_disabled_nodes([[maybe_unused]] const Path& from, [[maybe_unused]] Path& to) {
#if PG_VERSION_NUM >= 180000
  to.disabled_nodes = from.disabled_nodes;
#endif
}

inline int disabled_nodes([[maybe_unused]] const Path& path) {
#if PG_VERSION_NUM >= 180000
  return path.disabled_nodes;
#else
  return 0;
#endif
}

inline void add_disabled_nodes([[maybe_unused]] const Path& from, [[maybe_unused]] Path& to) {
#if PG_VERSION_NUM >= 180000
  to.disabled_nodes += from.disabled_nodes;
#endif
}

// A clause of the WHERE on one table. It may not be an AND.
inline RestrictInfo* restriction(PlannerInfo* root, Expr* clause, Index security_level) {
#if PG_VERSION_NUM >= 160000
  return make_restrictinfo(root, clause, true, false, false, false, security_level, nullptr,
                           nullptr, nullptr);
#else
  return make_restrictinfo(root, clause, true, false, false, security_level, nullptr, nullptr,
                           nullptr);
#endif
}

// PostgreSQL 15 declares the callbacks of these three without their parameters.
inline bool walk_children(Node* node, bool (*walker)(Node*, void*), void* context) {
#if PG_VERSION_NUM >= 160000
  return expression_tree_walker(node, walker, context);
#else
  return expression_tree_walker(
      node, reinterpret_cast<bool (*)()>(reinterpret_cast<void (*)()>(walker)), context);
#endif
}

inline Node* mutate_children(Node* node, Node* (*mutator)(Node*, void*), void* context) {
#if PG_VERSION_NUM >= 160000
  return expression_tree_mutator(node, mutator, context);
#else
  return expression_tree_mutator(
      node, reinterpret_cast<Node* (*)()>(reinterpret_cast<void (*)()>(mutator)), context);
#endif
}

inline bool walk_plan_states(PlanState* node, bool (*walker)(PlanState*, void*), void* context) {
#if PG_VERSION_NUM >= 160000
  return planstate_tree_walker(node, walker, context);
#else
  return planstate_tree_walker(
      node, reinterpret_cast<bool (*)()>(reinterpret_cast<void (*)()>(walker)), context);
#endif
}

// From PostgreSQL 16 on, a Var names the outer joins that may make it NULL.
inline void set_nulled_by([[maybe_unused]] Var& variable, [[maybe_unused]] int join) {
#if PG_VERSION_NUM >= 160000
  variable.varnullingrels = bms_make_singleton(join);
#endif
}

inline bool owns_relation(Oid relation) {
#if PG_VERSION_NUM >= 160000
  return object_ownercheck(RelationRelationId, relation, GetUserId());
#else
  return pg_class_ownercheck(relation, GetUserId());
#endif
}

inline AclResult check_execute(Oid function, Oid role) {
#if PG_VERSION_NUM >= 160000
  return object_aclcheck(ProcedureRelationId, function, role, ACL_EXECUTE);
#else
  return pg_proc_aclcheck(function, role, ACL_EXECUTE);
#endif
}

// The keys of GROUP BY. From PostgreSQL 16 on, these lack any that the others imply.
inline List* group_clauses(const PlannerInfo& root) {
#if PG_VERSION_NUM >= 160000
  return root.processed_groupClause;
#else
  return root.parse->groupClause;
#endif
}

inline bool holds_lock(Oid relation, LOCKMODE lock) {
  LOCKTAG tag;
  SET_LOCKTAG_RELATION(tag, MyDatabaseId, relation);
#if PG_VERSION_NUM >= 170000
  return LockHeldByMe(&tag, lock, false);
#else
  return LockHeldByMe(&tag, lock);
#endif
}

inline void create_index(Relation table, const char* name, IndexInfo* index, List* column_names,
                         Oid* collations, Oid* classes) {
  int16 options[INDEX_MAX_KEYS] = {};
#if PG_VERSION_NUM >= 170000
  index_create(table, name, InvalidOid, InvalidOid, InvalidOid, InvalidOid, index, column_names,
               index->ii_Am, InvalidOid, collations, classes, nullptr, options, nullptr, 0, 0, 0,
               true, true, nullptr);
#else
  index_create(table, name, InvalidOid, InvalidOid, InvalidOid, InvalidOid, index, column_names,
               index->ii_Am, InvalidOid, collations, classes, options, 0, 0, 0, true, true,
               nullptr);
#endif
}

// Returns whether the new version needs index entries.
inline bool update_row(Relation table, ItemPointer place, TupleTableSlot* row, Snapshot snapshot) {
#if PG_VERSION_NUM >= 160000
  TU_UpdateIndexes indexes = TU_None;
#else
  bool indexes = false;
#endif
  simple_table_tuple_update(table, place, row, snapshot, &indexes);
  return static_cast<int>(indexes) != 0;
}

inline bool has_virtual_columns([[maybe_unused]] Relation table) {
#if PG_VERSION_NUM >= 180000
  return table->rd_att->constr != nullptr && table->rd_att->constr->has_generated_virtual;
#else
  return false;
#endif
}

// The order of an expression by an operator, as a list of one PathKey.
inline List* order_by(PlannerInfo* root, Expr* expression, Oid operation) {
#if PG_VERSION_NUM >= 160000
  return build_expression_pathkey(root, expression, operation, nullptr, true);
#else
  return build_expression_pathkey(root, expression, nullptr, operation, nullptr, true);
#endif
}

inline Path* subquery_scan_path(PlannerInfo* root, RelOptInfo* relation, Path* subpath,
                                Relids outer) {
#if PG_VERSION_NUM >= 160000
  return &create_subqueryscan_path(root, relation, subpath, false, NIL, outer)->path;
#else
  return &create_subqueryscan_path(root, relation, subpath, NIL, outer)->path;
#endif
}

inline bool try_lock_tuple(Relation table, ItemPointer place) {
#if PG_VERSION_NUM >= 180000
  return ConditionalLockTuple(table, place, ExclusiveLock, false);
#else
  return ConditionalLockTuple(table, place, ExclusiveLock);
#endif
}

inline void run_to_end(QueryDesc* query) {
#if PG_VERSION_NUM >= 180000
  ExecutorRun(query, ForwardScanDirection, 0);
#else
  ExecutorRun(query, ForwardScanDirection, 0, true);
#endif
}

// In a query's output and HAVING, PostgreSQL 18 has references in place of the expressions of
// GROUP BY. This puts the expressions back.
inline void expand_group_keys([[maybe_unused]] Query* query) {
#if PG_VERSION_NUM >= 180000
  if (!query->hasGroupRTE) return;
  query->targetList = reinterpret_cast<List*>(
      flatten_group_exprs(nullptr, query, reinterpret_cast<Node*>(query->targetList)));
  query->havingQual = flatten_group_exprs(nullptr, query, query->havingQual);
#endif
}

}  // namespace ist::pg::versions
