// PostgreSQL prunes by built-in comparisons only. So a partitioned table gets a "hint" beside
// `id <@ set`: `id = ANY (members)`, the set's runs, or its range. A hint follows from the clause,
// and so can change no result. But it would spoil the estimates and slow the scan, so it is removed
// before a leaf partition inherits its parent's clauses.
#include "pg/planner/partitions/early_pruning.h"

#include <climits>

#include "pg/planner/clauses/catalog.h"
#include "pg/planner/clauses/conditions.h"
#include "pg/server/repeatable.h"

extern "C" {
#include <optimizer/appendinfo.h>
#include <optimizer/clauses.h>
#include <optimizer/cost.h>
#include <optimizer/restrictinfo.h>
#include <partitioning/partbounds.h>
}

namespace ist::pg {
namespace {

// A hint is known by its security level, which its copies keep. That is the last to be evaluated.
constexpr Index kHintLevel = UINT_MAX - 1;
// Pruning for this many members takes about as long as opening a partition.
constexpr std::uint64_t kMembersPerPartition = 20;

// Where a table stands in a part of the query's FROM.
enum class Place : std::uint8_t { kElsewhere, kFiltered, kBelowOuterJoin };

// Adds the conditions that filter the table's rows to `found`. One above an outer join does not
// count for the side that may be filled with NULLs.
Place find_conditions(Node* part, Index table, List*& found) {
  if (IsA(part, RangeTblRef)) {
    const bool is_table = castNode(RangeTblRef, part)->rtindex == static_cast<int>(table);
    return is_table ? Place::kFiltered : Place::kElsewhere;
  }
  if (IsA(part, FromExpr)) {
    for (Node* member : Items(castNode(FromExpr, part)->fromlist)) {
      const Place place = find_conditions(member, table, found);
      if (place == Place::kFiltered) {
        found = list_concat(found, castNode(List, castNode(FromExpr, part)->quals));
      }
      if (place != Place::kElsewhere) return place;
    }
    return Place::kElsewhere;
  }
  const JoinExpr& join = *castNode(JoinExpr, part);
  const bool is_inner = join.jointype == JOIN_INNER || join.jointype == JOIN_SEMI;
  const bool keeps_left = join.jointype == JOIN_LEFT || join.jointype == JOIN_ANTI;
  const Place left = find_conditions(join.larg, table, found);
  const Place place = left != Place::kElsewhere ? left : find_conditions(join.rarg, table, found);
  if (place != Place::kFiltered) return place;
  if (keeps_left && left == Place::kFiltered) return place;
  if (is_inner || keeps_left) found = list_concat(found, castNode(List, join.quals));
  return is_inner ? Place::kFiltered : Place::kBelowOuterJoin;
}

bool is_partition_key(const RelOptInfo& table, Node* integer) {
  for (int i = 0; i < table.part_scheme->partnatts; ++i) {
    if (list_member(table.partexprs[i], without_relabeling(integer))) return true;
  }
  return false;
}

// Writes the hints for a table, on the columns of `holder`: the table itself, or else its parent.
class Hints {
 public:
  Hints(PlannerInfo* root, RelOptInfo* holder, const RelOptInfo& table)
      : root_(root), holder_(holder), table_(table) {}

  void add_for(List* conditions) {
    for (Node* condition : Items(conditions)) {
      if (!calls_added_function(condition)) continue;
      key_ = nullptr;
      List* hints = implied_by(condition);
      if (key_ == nullptr) continue;
      for (Expr* hint : Items<Expr>(hints)) {
        holder_->baserestrictinfo =
            lappend(holder_->baserestrictinfo,
                    versions::restriction(root_, sparing_default(copy_of(hint)), kHintLevel));
      }
    }
  }

 private:
  // Beside `key IS NOT NULL`, an OR or a list makes PostgreSQL 15.15 and 18.3 drop a default range
  // partition that has matching rows. `OR key IS NULL` keeps it, for the test of its own bounds.
  Expr* sparing_default(Expr* hint) const {
    if (table_.part_scheme->strategy != PARTITION_STRATEGY_RANGE || IsA(hint, OpExpr) ||
        !partition_bound_has_default(table_.boundinfo)) {
      return hint;
    }
    auto* is_null = makeNode(NullTest);
    is_null->arg = as_expr(copy_of(key_));
    is_null->nulltesttype = IS_NULL;
    is_null->location = -1;
    return make_orclause(add_part(OR_EXPR, list_of({is_null}), as_node(hint)));
  }

  // Conditions on this table that hold wherever the given one does.
  List* implied_by(Node* condition) {
    if (const std::optional<Membership> test = as_membership(condition)) return for_test(*test);
    if (const std::optional<Membership> test = as_negated_constant_test(condition)) {
      if (!note_key(test->integer)) return NIL;
      return make_ands_implicit(
          as_expr(spelled_out_negation(test->integer, *castNode(Const, test->set))));
    }
    if (!is_andclause(condition) && !is_orclause(condition)) {
      if (IsA(condition, NullTest) && castNode(NullTest, condition)->nulltesttype == IS_NOT_NULL) {
        return NIL;
      }
      const bool is_usable =
          bms_equal(pull_varnos(root_, condition), holder_->relids) && is_repeatable(condition) &&
          !contain_leaked_vars(condition) && !contain_subplans(condition) &&
          !any_node(condition, [](Node* node) { return IsA(node, PlaceHolderVar); });
      return is_usable ? list_of({condition}) : NIL;
    }
    List* parts = NIL;
    for (Node* part : Items(castNode(BoolExpr, condition)->args)) {
      List* implied = implied_by(part);
      if (is_andclause(condition)) {
        parts = list_concat(parts, implied);
      } else if (implied == NIL) {
        return NIL;
      } else {
        parts = add_part(OR_EXPR, parts, as_node(make_ands_explicit(implied)));
      }
    }
    return is_andclause(condition) ? parts : list_of({make_orclause(parts)});
  }

  // Whether a set's test is on a key of the partitions, which makes the hint worth giving.
  bool note_key(Node* integer) {
    Node* key = holder_ == &table_ ? integer
                                   : adjust_appendrel_attrs(root_, integer, 1,
                                                            &root_->append_rel_array[table_.relid]);
    const bool is_key = is_partition_key(table_, key);
    if (is_key) key_ = integer;
    return is_key;
  }

  List* for_test(const Membership& test) {
    if (!IsA(test.set, Const) || !note_key(test.integer)) return NIL;
    const Const& set = *castNode(Const, test.set);
    const ConstantMembers members = members_of(set, exprType(test.integer));
    const bool is_by_hash = table_.part_scheme->strategy == PARTITION_STRATEGY_HASH;
    const bool range_suffices = members.is_one_run() && !is_by_hash;
    if (members.count == 0 ||
        (!range_suffices && members.count <= kMembersPerPartition * table_.nparts)) {
      return list_of({among_members(test.integer, set)});
    }
    Node* ranges =
        range_suffices || is_by_hash ? nullptr : in_ranges(test.integer, set, table_.nparts);
    return ranges != nullptr ? make_ands_implicit(as_expr(ranges))
                             : between(test.integer, members.bounds);
  }

  PlannerInfo* root_;
  RelOptInfo* holder_;
  const RelOptInfo& table_;
  Node* key_ = nullptr;  // that a set in the present condition tests
};

}  // namespace

void remove_partition_hints(RelOptInfo* table) {
  for (int i = list_length(table->baserestrictinfo) - 1; i >= 0; --i) {
    if (item<RestrictInfo>(table->baserestrictinfo, i)->security_level == kHintLevel) {
      table->baserestrictinfo = list_delete_nth_cell(table->baserestrictinfo, i);
    }
  }
}

void hint_at_partitions(PlannerInfo* root, RelOptInfo* table) {
  const bool may_prune = table->part_scheme != nullptr && enable_partition_pruning;
  if (table->reloptkind == RELOPT_OTHER_MEMBER_REL) {
    // The table is about to get a copy of its parent's clauses.
    RelOptInfo* parent = root->simple_rel_array[root->append_rel_array[table->relid]->parent_relid];
    remove_partition_hints(parent);
    if (may_prune) {
      Hints(root, parent, *table).add_for(extract_actual_clauses(parent->baserestrictinfo, false));
    }
  } else if (may_prune) {
    // The planner has not yet handed out the query's conditions to the tables.
    List* conditions = NIL;
    find_conditions(as_node(root->parse->jointree), table->relid, conditions);
    for (List* policies : Items<List>(root->simple_rte_array[table->relid]->securityQuals)) {
      conditions = list_concat(conditions, policies);
    }
    Hints(root, table, *table).add_for(conditions);
  }
}

}  // namespace ist::pg
