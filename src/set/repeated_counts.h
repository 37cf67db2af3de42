// Counting the common members of pairs of sets, where one of the two often stays the same.
#pragma once

#include <cstdint>
#include <optional>

#include "set/prepared_set.h"
#include "tree/set.h"

namespace ist {

// What one call in a query remembers. An operand that has come often enough to pay for it is
// prepared as a bitmap, and from then on only the other operand is read.
class RepeatedCounts {
 public:
  // An operand, and a number that tends to be the same when the set is, and else to differ. It only
  // decides when to prepare a set.
  struct Tagged {
    const Set& set;
    std::uintptr_t tag;
  };

  std::uint64_t intersection_size(Tagged a, Tagged b);

  bool has_prepared() const { return left_.is_prepared() || right_.is_prepared(); }

 private:
  class Operand {
   public:
    // Notes that the operand is this set now.
    void see(Tagged operand);
    bool is_prepared() const { return prepared_.has_value(); }
    // The count, or nullopt if a merge would be faster.
    std::optional<std::uint64_t> count_common(const Set& other) const;

   private:
    void prepare_if_due(const Set& set);

    std::uintptr_t tag_ = 0;
    std::uint64_t repeats_ = 0;
    std::uint64_t least_repeats_ = 1;  // grows when tags have misled
    std::optional<PreparedSet> prepared_;
    std::uint64_t prepared_entries_ = 0;
  };

  Operand left_;
  Operand right_;
};

}  // namespace ist
