// The members of an odd number of the rows in a window frame, while rows enter and leave it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "aggregate/accumulator.h"
#include "frames/key_counts.h"

namespace ist {

// A row flips its members both as it enters and as it leaves: in a KeyCounts while that is
// faster, and in an Accumulator from then on. It is used as a MovingUnion is.
class MovingXor {
 public:
  explicit MovingXor(std::size_t most_hashed_keys = KeyCounts::kMostKeys)
      : hashed_(most_hashed_keys) {}

  void enter(const Set& row) {
    if (hashed_ && ((reads_set_ && row.cardinality() > kMostHashedMembers) ||
                    !hashed_->try_apply(KeyCounts::Change::kFlip, row))) {
      accumulator_.add(hashed_->members());
      hashed_.reset();
    }
    if (!hashed_) accumulator_.add(row);
  }
  void leave(const Set& row) { enter(row); }

  std::uint64_t cardinality() {
    return hashed_ ? hashed_->size() : accumulator_.result().cardinality();
  }
  const Set& result() {
    reads_set_ = true;
    return hashed_ ? hashed_->members() : accumulator_.result();
  }

 private:
  // If the set is needed and not only its size, a larger row has to be merged with it in any case.
  static constexpr std::uint64_t kMostHashedMembers = 2048;

  bool reads_set_ = false;
  std::optional<KeyCounts> hashed_;
  Accumulator accumulator_{SetOp::kXor, Set()};
};

}  // namespace ist
