#include "pg/executor/index_entries.h"

#include <new>
#include <span>

#include "base/assert.h"
#include "pg/executor/list_limit.h"
#include "pg/server/guard.h"

extern "C" {
#include <access/relscan.h>
#include <catalog/pg_index.h>
#include <executor/nodeIndexscan.h>
}

namespace ist::pg {
namespace {

bool names_values(const ScanKeyData& key) {
  return (key.sk_flags & SK_SEARCHNULL) != 0 || key.sk_strategy == BTEqualStrategyNumber;
}

}  // namespace

IndexEntries* IndexEntries::make(ScanState* scan, Relation index, const ScanPlan& plan,
                                 const ComputedSets& computed_sets) {
  auto* entries = new (palloc(sizeof(IndexEntries))) IndexEntries;
  entries->scan_ = scan;
  entries->index_ = index;
  entries->keeps_pin_ = plan.index_only;
  ExecIndexBuildScanKeys(&scan->ps, index, plan.btree_conditions, false, &entries->plain_keys_,
                         &entries->plain_key_count_, &entries->computed_keys_,
                         &entries->computed_key_count_, nullptr, nullptr);
  ColumnSet* last = nullptr;
  for (int i = 0; i < list_length(plan.sets); ++i) {
    const auto column = static_cast<AttrNumber>(list_nth_int(plan.set_columns, i));
    if (last == nullptr || last->column() != column) {
      last = ColumnSet::make(&scan->ps, index, column);
      entries->sets_ = lappend(entries->sets_, last);
    }
    last->add(item(plan.sets, i), computed_sets, list_nth_int(plan.set_is_early, i) != 0);
  }
  entries->key_count_ = entries->plain_key_count_ + ColumnSet::kKeys * list_length(entries->sets_);
  entries->keys_ = static_cast<ScanKey>(palloc(entries->key_count_ * sizeof(ScanKeyData)));
  entries->walks_ = entries->can_walk();
  return entries;
}

void IndexEntries::close() {
  if (btree_ != nullptr) index_endscan(btree_);
}

// A btree skips the entries that fail a later column's condition without telling the walk, and
// sorts an array again for each search. It may also start a search at a row comparison.
bool IndexEntries::can_walk() const {
  if (list_length(sets_) != 1) return false;
  const AttrNumber column = item<ColumnSet>(sets_, 0)->column();
  int fixed_columns = 0;
  for (const ScanKeyData& key : std::span(plain_keys_, plain_key_count_)) {
    if (key.sk_attno > column || (key.sk_flags & (SK_SEARCHARRAY | SK_ROW_HEADER)) != 0) {
      return false;
    }
    if (key.sk_attno == fixed_columns + 1 && names_values(key)) ++fixed_columns;
  }
  return fixed_columns + 1 >= column;
}

void IndexEntries::note_changed(const Bitmapset* parameters) {
  for (ColumnSet* set : Items<ColumnSet>(sets_)) set->note_changed(parameters);
}

void IndexEntries::start(ExprContext* context) {
  is_in_range_ = false;
  is_empty_ = false;
  for (ColumnSet* set : Items<ColumnSet>(sets_)) is_empty_ = is_empty_ || !set->start();
  if (is_empty_) return;
  ExecIndexEvalRuntimeKeys(context, computed_keys_, computed_key_count_);
  lay_out_keys();
  if (walks_) return;
  list_sets(context->ecxt_per_tuple_memory);
  search();
}

void IndexEntries::lay_out_keys() {
  ScanKey next = keys_;
  int plain = 0;
  for (ColumnSet* set : Items<ColumnSet>(sets_)) {
    while (plain < plain_key_count_ && plain_keys_[plain].sk_attno <= set->column()) {
      *next++ = plain_keys_[plain++];
    }
    set->use_keys(next);
    next += ColumnSet::kKeys;
  }
  std::copy(plain_keys_ + plain, plain_keys_ + plain_key_count_, next);
}

// The btree searches for each combination of the listed members, so the lists share one limit.
void IndexEntries::list_sets(MemoryContext context) {
  // The table's size in pages is current even where its statistics are stale.
  constexpr double kEntriesPerPage = 300;
  std::uint64_t limit = most_listed_members(kEntriesPerPage * RelationGetNumberOfBlocks(index_));
  for (ColumnSet* set : Items<ColumnSet>(sets_)) {
    int named_columns = 0;
    for (const ScanKeyData& key : std::span(keys_, set->keys())) {
      if (key.sk_attno == named_columns + 1 && names_values(key)) ++named_columns;
    }
    // After a column that may have any value, an older btree would read the same entries again for
    // each member, and out of order.
    const bool may_list = versions::kListKeepsIndexOrder || named_columns + 1 >= set->column();
    if (may_list && set->size() <= limit) {
      IST_ASSERT(set->size() > 0);
      limit /= set->size();
      set->search_for_members(context);
    } else {
      set->search_for(set->bounds());
    }
  }
}

void IndexEntries::search() {
  if (btree_ == nullptr) {
    btree_ = versions::begin_index_scan(scan_->ss_currentRelation, index_,
                                        scan_->ps.state->es_snapshot, key_count_);
    btree_->xs_want_itup = true;
    if (!keeps_pin_) versions::prepare_to_unpin(btree_);
  }
  index_rescan(btree_, keys_, key_count_, nullptr, 0);
  InstrCountTuples2(scan_, 1);
}

IndexScanDesc IndexEntries::next(ScanDirection direction) {
  if (is_empty_) return nullptr;
  return walks_ ? next_in_walk(direction) : next_in_single_search(direction);
}

IndexScanDesc IndexEntries::next_in_walk(ScanDirection direction) {
  IST_ASSERT(list_length(sets_) == 1);
  ColumnSet& set = *item<ColumnSet>(sets_, 0);
  const bool descending_column = (index_->rd_indoption[set.column() - 1] & INDOPTION_DESC) != 0;
  const bool ascending = ScanDirectionIsForward(direction) != descending_column;
  for (;;) {
    CHECK_FOR_INTERRUPTS();
    if (!is_in_range_) {
      const std::optional<Run> range = guard([&] { return set.walk().next_range(ascending); });
      if (!range.has_value()) return nullptr;
      if (set.walk().is_open()) {
        set.search_from(ascending ? range->first : range->last, ascending);
      } else {
        set.search_for(*range);
      }
      search();
    }
    is_in_range_ = index_getnext_tid(btree_, direction) != nullptr;
    if (!is_in_range_) continue;
    const Key key = set.key_of(btree_);
    const SetWalk::Verdict verdict = guard([&] { return set.walk().judge(key, ascending); });
    if (verdict == SetWalk::Verdict::kMember) return btree_;
    InstrCountFiltered2(scan_, 1);
    is_in_range_ = verdict == SetWalk::Verdict::kSkip;
  }
}

IndexScanDesc IndexEntries::next_in_single_search(ScanDirection direction) {
  while (index_getnext_tid(btree_, direction) != nullptr) {
    CHECK_FOR_INTERRUPTS();
    bool passes = true;
    for (ColumnSet* set : Items<ColumnSet>(sets_)) passes = passes && set->has(set->key_of(btree_));
    if (passes) return btree_;
    InstrCountFiltered2(scan_, 1);
  }
  return nullptr;
}

}  // namespace ist::pg
