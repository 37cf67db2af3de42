// The entries of a btree that pass a set scan's index conditions, in the order of the index.
//
// Where one column has a set, and each earlier column has one value, the entries are ordered by
// that column, and the scan walks them together with the set (SetWalk). With any other conditions,
// such as two sets or one on a later column, there is a single search. In it a set is a list of its
// members or, if that would be too long, its range; and each entry is tested.
#pragma once

#include "pg/executor/column_set.h"
#include "pg/executor/computed_sets.h"
#include "pg/executor/scan_plan.h"

namespace ist::pg {

// The object lives in the current memory context.
class IndexEntries {
 public:
  static IndexEntries* make(ScanState* scan, Relation index, const ScanPlan& plan,
                            const ComputedSets& computed_sets);
  void close();

  const List* sets() const { return sets_; }
  void note_changed(const Bitmapset* parameters);
  void start(ExprContext* context);
  // The btree's scan, standing on the next entry; or null at the end.
  IndexScanDesc next(ScanDirection direction);
  // Call it before the scan may stand still for long, as in a cursor.
  void pause() {
    if (btree_ != nullptr && !keeps_pin_) versions::unpin_btree_page(btree_);
  }

 private:
  void lay_out_keys();
  bool can_walk() const;
  void list_sets(MemoryContext context);
  void search();
  IndexScanDesc next_in_walk(ScanDirection direction);
  IndexScanDesc next_in_single_search(ScanDirection direction);

  ScanState* scan_ = nullptr;
  Relation index_ = nullptr;
  IndexScanDesc btree_ = nullptr;
  List* sets_ = NIL;  // of ColumnSet, by column

  // The conditions that the btree checks itself.
  ScanKey plain_keys_ = nullptr;
  int plain_key_count_ = 0;
  IndexRuntimeKeyInfo* computed_keys_ = nullptr;
  int computed_key_count_ = 0;

  // Those and two for each set, ordered by column as a btree demands.
  ScanKey keys_ = nullptr;
  int key_count_ = 0;

  bool keeps_pin_ = false;  // on the page of the last entry, as an index-only scan must
  bool walks_ = false;
  bool is_empty_ = false;
  bool is_in_range_ = false;
};

}  // namespace ist::pg
