// The union of the rows in a window frame, while rows enter and leave it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "base/memory.h"
#include "frames/key_counts.h"
#include "frames/multiset.h"
#include "tree/set.h"

namespace ist {

// It counts the rows that hold each member, and keeps no row. So work follows the rows that enter
// and leave, and memory follows the union. The counts start in a KeyCounts, which takes a key in
// constant time, but must expand each run and has a bounded size. From the first row that it
// refuses they are a Multiset, which has neither limit, but encodes leaves anew for each row.
class MovingUnion {
 public:
  explicit MovingUnion(std::size_t most_hashed_keys = KeyCounts::kMostKeys)
      : hashed_(most_hashed_keys) {}

  // A row is a key or a set. One that leaves must have entered.
  template <class Row>
  void enter(const Row& row) {
    if (!try_hashing(KeyCounts::Change::kAdd, row)) entered_.add(row);
  }
  template <class Row>
  void leave(const Row& row) {
    if (!try_hashing(KeyCounts::Change::kSubtract, row)) left_.add(row);
  }

  // Call this once the rows have moved, and before result(). After an exception from it or from the
  // two above, the object can only be destroyed.
  std::uint64_t cardinality();
  // The union, which borrows no bytes.
  const Set& result() { return hashed_ ? hashed_->members() : frame_.members(); }

 private:
  // The rows since cardinality() was called. Many can come at once, and then change the union as
  // one batch.
  class Rows {
   public:
    void add(Key key);
    void add(const Set& set);
    Multiset take();

   private:
    void push(Multiset rows);
    void push_keys();
    void merge_last_two();

    Vector<Key> keys_;
    Vector<Multiset> parts_;  // each is over twice as large as the next
  };

  template <class Row>
  bool try_hashing(KeyCounts::Change change, const Row& row) {
    if (hashed_ && !hashed_->try_apply(change, row)) {
      frame_ = Multiset::of_counts(*hashed_);
      hashed_.reset();
    }
    return hashed_.has_value();
  }

  std::optional<KeyCounts> hashed_;
  Multiset frame_;
  Rows entered_;
  Rows left_;
};

}  // namespace ist
