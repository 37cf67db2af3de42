// The library needs no preloading for these hooks: the planner calls the support function of `<@`,
// and so loads the library, before it opens the query's tables.
#include "pg/planner/hooks.h"

#include <utility>

#include "pg/executor/page_node.h"
#include "pg/executor/scan_node.h"
#include "pg/planner/bitmap_paths.h"
#include "pg/planner/clauses/catalog.h"
#include "pg/planner/gin_paths.h"
#include "pg/planner/page_paths.h"
#include "pg/planner/partitions/early_pruning.h"
#include "pg/planner/partitions/pruning.h"
#include "pg/planner/row_security.h"
#include "pg/planner/scan_costs.h"
#include "pg/planner/scan_paths.h"
#include "pg/planner/stand_ins.h"

extern "C" {
#include <catalog/pg_am_d.h>
#include <optimizer/paths.h>
#include <optimizer/plancat.h>
}

namespace ist::pg {
namespace {

get_relation_info_hook_type earlier_table_hook = nullptr;
set_rel_pathlist_hook_type earlier_path_hook = nullptr;
set_join_pathlist_hook_type earlier_join_hook = nullptr;

// What a table's indexes can do for its membership tests.
struct IndexUses {
  List* btrees = NIL;  // that a set scan can walk
  List* set_scans = NIL;
  bool bitmap = false;
  bool needs_leakproof_test = false;
};

// A bitmap scan can join the rows of two indexes, which gains only where a member has several rows.
// It would compute a set from the other side of a join again for each row.
bool may_gain_from_bitmap(PlannerInfo* root, const RelOptInfo& table, const Membership& test) {
  Node* set = without_relabeling(test.set);
  return (IsA(set, Param) || IsA(set, Var)) && list_length(table.indexlist) > 1 &&
         has_repeats(root, table, test.integer);
}

void note_uses(PlannerInfo* root, RelOptInfo* table, RestrictInfo* clause, Node* part,
               IndexUses& uses) {
  if (is_andclause(part) || is_orclause(part)) {
    for (Node* below : Items(castNode(BoolExpr, part)->args)) {
      note_uses(root, table, clause, below, uses);
    }
  }
  const std::optional<Membership> test = as_membership(part);
  if (!test.has_value()) return;
  for (IndexOptInfo* index : Items<IndexOptInfo>(table->indexlist)) {
    if (index->indpred != NIL && !index->predOK) continue;
    for (int column = 0; column < index->nkeycolumns; ++column) {
      if (!match_index_to_operand(test->integer, column, index)) continue;
      if (part == as_node(clause->clause) && index->relam == BTREE_AM_OID) {
        uses.btrees = list_append_unique_ptr(uses.btrees, index);
        if (may_gain_from_bitmap(root, *table, *test))
          uses.bitmap = uses.needs_leakproof_test = true;
      } else {
        uses.bitmap = uses.bitmap || !IsA(test->set, Const) || index->relam != BTREE_AM_OID;
        uses.needs_leakproof_test = true;
      }
    }
  }
}

IndexUses add_index_paths(PlannerInfo* root, RelOptInfo* table) {
  IndexUses uses;
  for (List* clauses : {table->baserestrictinfo, table->joininfo}) {
    for (RestrictInfo* clause : Items<RestrictInfo>(clauses)) {
      note_uses(root, table, clause, as_node(clause->clause), uses);
    }
  }
  const auto add_bitmaps = [&] { add_bitmap_paths(root, table, table->indexlist); };
  if (uses.btrees != NIL) uses.set_scans = add_set_scan_paths(root, table, uses.btrees);
  if (uses.bitmap) add_bitmaps();
  if (uses.needs_leakproof_test) search_with_leakproof_tests(root, table, add_bitmaps);
  return uses;
}

void add_paths_for_sets(PlannerInfo* root, RelOptInfo* table, bool may_be_skipped) {
  const IndexUses uses = add_index_paths(root, table);
  search_with_sets_spelled_out(root, table, [&] {
    create_index_paths(root, table);
    add_index_paths(root, table);
  });
  add_rescanning_paths(root, table);
  split_gin_searches(root, table);
  add_computing_paths(root, table);
  if (uses.btrees != NIL) add_page_paths(root, table, uses.btrees, uses.set_scans);
  if (may_be_skipped && uses.btrees != NIL) discount_pruned_partition(root, table);
}

bool may_use_sets(const RelOptInfo& relation) {
  for (List* clauses : {relation.baserestrictinfo, relation.joininfo}) {
    for (RestrictInfo* clause : Items<RestrictInfo>(clauses)) {
      if (calls_added_function(as_node(clause->clause))) return true;
    }
  }
  return false;
}

bool is_plain_table(const RangeTblEntry& entry) {
  return entry.rtekind == RTE_RELATION && !entry.inh && entry.tablesample == nullptr &&
         entry.relkind != RELKIND_FOREIGN_TABLE;
}

void on_table_opened(PlannerInfo* root, Oid oid, bool has_children, RelOptInfo* table) {
  if (earlier_table_hook != nullptr) earlier_table_hook(root, oid, has_children, table);
  hint_at_partitions(root, table);
}

void on_paths_made(PlannerInfo* root, RelOptInfo* relation, Index position, RangeTblEntry* entry) {
  if (entry->inh) remove_partition_hints(relation);
  if (!IS_DUMMY_REL(relation) && may_use_sets(*relation)) {
    const bool has_set_scans = set_scan_enabled && is_plain_table(*entry);
    const bool may_be_skipped = prune_partition(root, relation, has_set_scans);
    if (has_set_scans && !IS_DUMMY_REL(relation)) {
      add_paths_for_sets(root, relation, may_be_skipped);
    } else {
      split_gin_searches(root, relation);
    }
  }
  // Last, so that an extension which replaces a table's paths also replaces these.
  if (earlier_path_hook != nullptr) earlier_path_hook(root, relation, position, entry);
}

void on_join_paths_made(PlannerInfo* root, RelOptInfo* join, RelOptInfo* outer, RelOptInfo* inner,
                        JoinType type, JoinPathExtraData* extra) {
  if (set_scan_enabled && type == JOIN_INNER && inner->reloptkind == RELOPT_BASEREL &&
      is_plain_table(*root->simple_rte_array[inner->relid])) {
    add_page_joins(root, join, outer, inner, extra);
  }
  if (earlier_join_hook != nullptr) earlier_join_hook(root, join, outer, inner, type, extra);
}

}  // namespace

void install_planner_hooks() {
  RegisterCustomScanMethods(&kSetScanMethods);
  RegisterCustomScanMethods(&kPageScanMethods);
  earlier_table_hook = std::exchange(get_relation_info_hook, on_table_opened);
  earlier_path_hook = std::exchange(set_rel_pathlist_hook, on_paths_made);
  earlier_join_hook = std::exchange(set_join_pathlist_hook, on_join_paths_made);
}

}  // namespace ist::pg
