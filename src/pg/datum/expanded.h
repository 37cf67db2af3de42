// An intset_ist as a tree in memory, which is flattened only when PostgreSQL stores or copies it.
// It serves for the tree of an intmap_ist too.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "pg/datum/expanded_object.h"
#include "tree/set.h"
#include "tree/stored_form.h"

namespace ist::pg {

// Its subclasses are a function's result and the states of aggregates.
class ExpandedSet : public ExpandedObject {
 public:
  // The object behind an intset_ist datum, or null if the datum is flat.
  static ExpandedSet* from(Datum datum) {
    return static_cast<ExpandedSet*>(ExpandedObject::from(datum));
  }

  // The members, with no tie to any datum's bytes.
  virtual const Set& set() = 0;
  // A subclass may know this without building the set.
  virtual std::uint64_t cardinality() { return set().cardinality(); }

  // Tells an aggregate's step whether this is its kind of state. It is asked for each row, where
  // typeid would take a tenth of ist_agg's time.
  bool accumulates(SetOp op) const { return accumulates_ == op; }

 protected:
  ExpandedSet() = default;
  // Only AccumulatorState uses this constructor.
  explicit ExpandedSet(SetOp accumulates) : accumulates_(accumulates) {}

  // Whether PostgreSQL has asked for the flat size, and not yet for the bytes.
  bool is_being_flattened() const { return stored_form_ != nullptr; }
  // A subclass calls this before its members change.
  void forget_flat_size() { stored_form_.reset(); }

 private:
  std::size_t flat_size() final {
    if (stored_form_ == nullptr) stored_form_ = std::make_unique<StoredForm>(set());
    return stored_form_->size();
  }

  void write_flat(Byte* out) final {
    stored_form_->write(out);
    stored_form_.reset();
  }

  std::optional<SetOp> accumulates_;
  std::unique_ptr<StoredForm> stored_form_;
};

}  // namespace ist::pg
