// The state of an aggregate once it has outgrown a flat datum: an Accumulator in memory.
#pragma once

#include "aggregate/accumulator.h"
#include "pg/datum/expanded.h"
#include "pg/datum/held_accumulator.h"

namespace ist::pg {

// It lives in a context that other states share, so nobody gets a read-write pointer to it. A
// context for each state would make a hash aggregate quadratic, since that visits every context
// under its own for each new group.
class AccumulatorState final : public ExpandedSet {
 public:
  // For make_in_context(). The accumulator's memory counts as that of the context.
  AccumulatorState(SetOp op, const Set& first, MemoryContext context,
                   Readable readable = Readable::kInCall)
      : ExpandedSet(op), accumulator_(context, op, first, readable) {}

  // The accumulator of that operator behind a datum, or null if the datum is anything else.
  static AccumulatorState* from(Datum datum, SetOp op) {
    ExpandedSet* object = ExpandedSet::from(datum);
    if (object == nullptr || !object->accumulates(op)) return nullptr;
    return static_cast<AccumulatorState*>(object);
  }

  // The result so far. More can be added afterwards.
  const Set& set() override;
  std::uint64_t cardinality() override;
  bool is_settled();

  // Only the aggregate that owns the state may call these.
  void add(Key key) {
    if (is_being_flattened() || !accumulator_.try_add(key)) [[unlikely]] {
      add_slowly(key);
    }
  }
  void add(const Set& set, Readable readable = Readable::kInCall);

 private:
  template <class Step>
  void update(const Step& step);
  void add_slowly(Key key);

  HeldAccumulator<Accumulator> accumulator_;
};

}  // namespace ist::pg
