// Members with a count each, held in ordinary sets so that runs are never expanded. A change costs
// time in proportion to its own size, times the number of bits in the largest count.
#pragma once

#include <cstddef>
#include <span>

#include "base/memory.h"
#include "frames/key_counts.h"
#include "tree/set.h"

namespace ist {

// After an exception it can only be destroyed.
class Multiset {
 public:
  Multiset() = default;
  // Each member once.
  explicit Multiset(const Set& members) : members_(members.owned()) {}
  // Each key as often as it occurs. Sorts the span, and polls for no cancel.
  static Multiset of_keys(std::span<Key> keys);
  static Multiset of_counts(const KeyCounts& counts);

  // The members whose count is not zero. The set has no tie to borrowed bytes.
  const Set& members() const { return members_; }

  // Adds the counts of one multiset and subtracts those of another, with a single change to
  // members(). No count may end below zero.
  void update(const Multiset& added, const Multiset& removed);

 private:
  void add_repeats(Set carry, std::size_t bit);
  void subtract_repeats(Set borrow, std::size_t bit);
  Set without_repeated(Set set) const;

  Set members_;
  // repeats_[k] has the members for which count - 1 has bit k. Most members occur once, and are in
  // none of these.
  Vector<Set> repeats_;
};

}  // namespace ist
