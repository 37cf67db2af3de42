// Operands that are filled with keys, and the members of a formula over them, within a limit on
// memory. NULL counts as one more value. All of it runs under a guard, and throws.
#pragma once

#include <optional>

#include "aggregate/key_bag.h"
#include "set/members.h"

#include "pg/executor/aggregate/states/set_files.h"

namespace ist::pg::aggregate {

class Members {
 public:
  // The formula is a list as in plan.h.
  Members(std::size_t operands, const List* formula, SpillFiles& spill, std::size_t memory_limit);

  void clear();

  void add(int operand, const Column& column, int rows);
  void add(int operand, const Set& set);
  void add_null(int operand) { operands_[operand].has_null = true; }
  bool is_empty(int operand) const {
    return !operands_[operand].has_keys && !operands_[operand].has_null;
  }

  // Whether the keys in memory must leave it, although they were compacted.
  bool is_full();
  void spill();
  // For a partial node: takes the keys of its one operand out of memory.
  Set take();

  // Starts to give the members, in ascending order. It may be called again.
  void rewind();
  // The next few, which are good until the next call. Empty at the end.
  std::span<const Key> next();
  bool has_null() const;

  std::size_t peak_bytes() const { return peak_bytes_; }

 private:
  struct Operand {
    KeyBag bag;
    SetFiles files;
    bool has_keys = false;
    bool has_null = false;
  };

  template <class Change>
  void measured(KeyBag& bag, const Change& change);
  std::size_t needed_bytes() const;

  const List* formula_;
  SpillFiles* spill_;
  std::size_t memory_limit_;
  Vector<Operand> operands_;
  std::size_t bytes_ = 0;
  std::size_t peak_bytes_ = 0;

  SetSweep sweep_;
  std::optional<KeyReader> reader_;
};

}  // namespace ist::pg::aggregate
