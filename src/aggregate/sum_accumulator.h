// The state of an aggregate: exact sums by key, over a stream of rows, maps and sets.
#pragma once

#include <cstddef>

#include "aggregate/sum.h"
#include "base/memory.h"

namespace ist {

// Sums that may lie outside bigint. That of a key is its value in `wrapped`, plus 2^64 times its
// value in `carries`, which has only the keys whose sum has ever wrapped around.
struct PartialSums {
  Map wrapped;
  Map carries;

  // Throws Error(kOutOfRange) unless each sum is a bigint.
  const Map& exact() const;
};

// Inputs wait in buffers, which are folded into the sums in batches. So memory is proportional to
// the result, and work to the input. After an exception it can only be destroyed.
class SumAccumulator {
 public:
  SumAccumulator() = default;
  // To keep each key's least or greatest value. Then no set may be added, and nothing subtracted.
  explicit SumAccumulator(Fold fold) : fold_(fold) {}

  // Adds a row, unless the buffer is full. Never throws.
  bool try_add(Key key, Value value) {
    if (row_count_ == rows_.size()) return false;
    rows_[row_count_++] = {key, value};
    return true;
  }
  void add(Key key, Value value) {
    while (!try_add(key, value)) make_room();
  }
  void add(const Map& map) { add_tree(map.tree(), std::nullopt); }
  // Adds the value to each member.
  void add(const Set& set, Value value) { add_tree(set, value); }
  void add(const PartialSums& sums);

  void subtract(Key key, Value value);
  void subtract(const Map& map);
  // Forgets these keys.
  void drop(const Set& keys);

  // Each folds in whatever is waiting, and borrows nothing. More may be added later.
  const PartialSums& sums();
  const Map& result() { return sums().exact(); }

  // Whether it is no more than a few rows, which a map would not make smaller.
  bool is_short() const;
  std::span<const Row> short_list() const { return rows_.first(row_count_); }
  // Gives back the memory that maps would not need.
  void compact();

  // O(1).
  std::size_t memory_bytes() const;

 private:
  void add_tree(const Set& tree, std::optional<Value> value_of_members);
  void add_term(Term term);
  void make_room();
  void sum_waiting_rows();
  void fold_terms();
  void keep(Carries& carries);

  Fold fold_ = Fold::kSum;
  PartialSums sums_;
  Buffer<Row> rows_;
  std::size_t row_count_ = 0;
  Vector<Term> terms_;
  std::size_t term_bytes_ = 0;
  // The most bytes and keys that any term has had. The result has at least as many keys.
  std::size_t largest_bytes_ = 0;
  std::uint64_t most_keys_ = 0;
};

// For each value, how many keys have it.
Map histogram(const Map& map);

}  // namespace ist
