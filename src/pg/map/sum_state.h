// The state of the aggregates that give a map, as a datum of the type intmap_ist_sums.
//
// Its sums may lie outside bigint, so it is no intmap_ist. It is an ordinary type all the same, so
// that it can pass between processes and servers. Flat, it is the size of the first of the two maps
// of PartialSums, as a u32, and then both in the stored format. The least and the greatest values
// by key have such a state too, whose second map is empty.
#pragma once

#include <memory>

#include "aggregate/sum_accumulator.h"

#include "pg/datum/expanded.h"
#include "pg/datum/held_accumulator.h"

namespace ist::pg {

class StoredSums {
 public:
  explicit StoredSums(const PartialSums& sums)
      : wrapped_(sums.wrapped.tree()), carries_(sums.carries.tree()) {}

  std::size_t size() const { return sizeof(std::uint32_t) + wrapped_.size() + carries_.size(); }
  void write(Byte* out) const;

 private:
  StoredForm wrapped_;
  StoredForm carries_;
};

// Like a set's AccumulatorState, it lives in the aggregate's context behind a read-only pointer.
class SumState final : public ExpandedObject {
 public:
  // For make_in_context().
  SumState(MemoryContext context, Fold fold) : fold_(fold), accumulator_(context, fold) {}

  // The object behind a datum of the type, or null if the datum is flat.
  static SumState* from(Datum datum) { return static_cast<SumState*>(ExpandedObject::from(datum)); }

  Fold fold() const { return fold_; }
  // The sums so far. More can be added afterwards.
  PartialSums sums();
  // The same as an intmap_ist in memory, which is good until the next call.
  ExpandedSet& result();

  // Only the aggregate that owns the state may call these.
  bool try_add(Row row) { return stored_ == nullptr && accumulator_.try_add(row.key, row.value); }
  void update(FunctionRef<void(SumAccumulator&)> step);

 private:
  class Result final : public ExpandedSet {
   public:
    const Set& set() override { return map_.tree(); }
    void become(const Map& map) {
      forget_flat_size();
      map_ = map;
    }

   private:
    Map map_;
  };

  std::size_t flat_size() override;
  void write_flat(Byte* out) override;

  Fold fold_;
  HeldAccumulator<SumAccumulator> accumulator_;
  std::unique_ptr<StoredSums> stored_;  // between flat_size() and write_flat()
  std::unique_ptr<Result> result_;
};

// An argument of the type. The maps may borrow its bytes.
PartialSums sums_arg(FunctionCallInfo fcinfo, int argument);

Datum to_flat_datum(const PartialSums& sums);

}  // namespace ist::pg
