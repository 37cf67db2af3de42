#include "pg/executor/column_set.h"

#include "base/assert.h"
#include "pg/datum/datum.h"
#include "pg/executor/member_array.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"
#include "pg/stats/selectivity.h"
#include "set/algebra.h"
#include "set/inspect.h"
#include "tree/search.h"

extern "C" {
#include <catalog/pg_opfamily_d.h>
#include <executor/executor.h>
#include <utils/lsyscache.h>
}

namespace ist::pg {
namespace {

// The parts that a walk reads depend on the index's keys, and so would the error for a damaged
// part. An early set is therefore read and checked whole, before any key is seen.
Set read_set(Datum datum, bool is_early, bool is_constant) {
  Set set = set_from_datum(datum, is_early ? Access::kWhole : Access::kProbe);
  if (is_early) check(set);
  // The set may outlive the row or parameter that it came from. A stored one is read as needed.
  return is_constant || set.sliced() ? set : set.owned();
}

}  // namespace

ColumnSet* ColumnSet::make(PlanState* scan, Relation index, AttrNumber column) {
  ColumnSet* set =
      guard([&] { return make_in_context<ColumnSet>(CurrentMemoryContext, *scan->state); });
  const Oid type = index->rd_opcintype[column - 1];
  set->column_ = column;
  set->type_ = type;
  set->context_ = CreateExprContext(scan->state);
  const auto prepare = [&](ScanKeyData& key, StrategyNumber strategy) {
    const Oid compare = get_opfamily_member(INTEGER_BTREE_FAM_OID, type, type, strategy);
    ScanKeyEntryInitialize(&key, 0, column, strategy, type, InvalidOid, get_opcode(compare), 0);
  };
  prepare(set->equal_, BTEqualStrategyNumber);
  prepare(set->at_least_, BTGreaterEqualStrategyNumber);
  prepare(set->at_most_, BTLessEqualStrategyNumber);
  return set;
}

void ColumnSet::add(Node* expression, const ComputedSets& computed_sets, bool is_early) {
  auto* source = static_cast<Source*>(palloc(sizeof(Source)));
  *source = {computed_sets.compile(expression), is_early};
  sources_ = lappend(sources_, source);
  inputs_.add(expression);
}

void ColumnSet::note_changed(const Bitmapset* parameters) {
  if (!is_current_ || !inputs_.have_changed(parameters)) return;
  is_current_ = false;
  // The scan of a partition may not start again for many outer rows.
  guard([&] {
    set_ = Set();
    walk_.restart(set_, kAllKeys);
  });
}

bool ColumnSet::start() {
  if (!is_current_) compute();
  walk_.restart();
  return size_ != 0;
}

void ColumnSet::compute() {
  ReScanExprContext(context_);
  for (const Source* source : Items<Source>(sources_)) {
    bool is_null = false;
    const Datum datum = ExecEvalExprSwitchContext(source->expression, context_, &is_null);
    // Reading a compressed value leaves a little garbage.
    MemoryContext outer = MemoryContextSwitchTo(context_->ecxt_per_tuple_memory);
    guard([&] {
      const bool is_constant = IsA(source->expression->expr, Const);
      const Set set = is_null ? Set() : read_set(datum, source->is_early, is_constant);
      set_ = source == item<Source>(sources_, 0) ? set : combine(SetOp::kIntersect, set_, set);
    });
    MemoryContextSwitchTo(outer);
  }
  guard([&] {
    const Run possible = range_of_type(type_).value_or(kAllKeys);
    size_ = possible == kAllKeys ? set_.cardinality() : count_within(set_, possible);
    if (size_ == 0) return;
    const Run all = set_.bounds();
    bounds_ = {std::max(all.first, possible.first), std::min(all.last, possible.last)};
    walk_.restart(set_, possible);
  });
  is_current_ = true;
}

bool ColumnSet::has(Key key) {
  IST_ASSERT(is_current_);
  return guard([&] { return contains(set_, key); });
}

// A btree stops sooner at an equality than at the end of a range.
void ColumnSet::search_for(Run range) {
  IST_ASSERT(is_current_ && range.first <= range.last);
  keys_[0] = range.first == range.last ? equal_ : at_least_;
  keys_[0].sk_argument = Int64GetDatum(range.first);
  keys_[1] = at_most_;
  keys_[1].sk_argument = Int64GetDatum(range.last);
}

// The btree drops the second of two equal keys, and so has one comparison less for each entry.
void ColumnSet::search_from(Key start, bool ascending) {
  keys_[0] = ascending ? at_least_ : at_most_;
  keys_[0].sk_argument = Int64GetDatum(start);
  keys_[1] = keys_[0];
}

void ColumnSet::search_for_members(MemoryContext context) {
  search_for(bounds_);
  MemoryContext outer = MemoryContextSwitchTo(context);
  keys_[0] = equal_;
  keys_[0].sk_flags = SK_SEARCHARRAY;
  keys_[0].sk_argument = guard([&] { return member_array(set_, bounds_, type_); });
  MemoryContextSwitchTo(outer);
}

}  // namespace ist::pg
