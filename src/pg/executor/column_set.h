// The set that a set scan tests one index column against. With several, it is their intersection.
#pragma once

#include <cstdint>

#include "pg/executor/computed_sets.h"
#include "pg/executor/inputs.h"
#include "set/set_walk.h"

extern "C" {
#include <access/itup.h>
#include <access/relscan.h>
#include <catalog/pg_type_d.h>
#include <nodes/execnodes.h>
}

namespace ist::pg {

// The methods raise PostgreSQL's errors.
class ColumnSet {
 public:
  static constexpr int kKeys = 2;

  explicit ColumnSet(const EState& executor) : inputs_(executor) {}

  // The object is destroyed with the current memory context, also after an error.
  static ColumnSet* make(PlanState* scan, Relation index, AttrNumber column);
  // An early set meets rows that the user may not see.
  void add(Node* expression, const ComputedSets& computed_sets, bool is_early);
  AttrNumber column() const { return column_; }

  void note_changed(const Bitmapset* parameters);
  // Computes the set, unless it cannot have changed. False if no value of the column is in it.
  bool start();

  // The rest is for after a start() that gave true.
  std::uint64_t size() const { return size_; }
  Run bounds() const { return bounds_; }
  bool has(Key key);
  SetWalk& walk() { return walk_; }

  // The column's value in the entry that the scan stands on. The set's keys match no NULL.
  Key key_of(IndexScanDesc scan) const {
    bool is_null = false;
    return key_of(index_getattr(scan->xs_itup, column_, scan->xs_itupdesc, &is_null));
  }
  Key key_of(Datum value) const {
    return type_ == INT8OID   ? DatumGetInt64(value)
           : type_ == INT4OID ? DatumGetInt32(value)
                              : DatumGetInt16(value);
  }

  // Takes a place for kKeys scan keys, which the searches below fill.
  void use_keys(ScanKey keys) { keys_ = keys; }
  ScanKey keys() const { return keys_; }
  void search_for(Run range);
  void search_from(Key start, bool ascending);
  void search_for_members(MemoryContext context);

 private:
  struct Source {
    ExprState* expression;
    bool is_early;
  };

  void compute();

  AttrNumber column_ = 0;
  Oid type_ = InvalidOid;
  List* sources_ = NIL;
  ExprContext* context_ = nullptr;  // holds the datums that the set was read from

  Inputs inputs_;
  bool is_current_ = false;

  Set set_;
  std::uint64_t size_ = 0;
  Run bounds_{};
  SetWalk walk_{Set(), kAllKeys};

  ScanKeyData equal_{};
  ScanKeyData at_least_{};
  ScanKeyData at_most_{};
  ScanKey keys_ = nullptr;
};

}  // namespace ist::pg
