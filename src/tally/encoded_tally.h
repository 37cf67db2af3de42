// Reading the bytes that encode_tally() writes.
#pragma once

#include <cstddef>
#include <span>

#include "tally/tally.h"

namespace ist {

// A Weight without its attribute, which a template would ignore.
using Debt = __int128;

// Borrows the bytes. Each function may throw Error(kDamaged).
class EncodedTally {
 public:
  explicit EncodedTally(Bytes bytes);

  // Only a list can have a negative weight.
  bool is_list() const { return ids_.empty(); }
  std::size_t size() const { return size_; }
  Tally entries() const { return is_list() ? entries_of_list() : entries_of_sets(); }

  // The rest is not for a list.
  const Set& ids() const { return ids_; }

  // Adds its weights to the debts, which are negative, as far as it takes to see which reach zero.
  // `has_all` promises that it has every one of their ids.
  void pay(std::span<const Key> ids, std::span<Debt> debts, bool has_all) const;

 private:
  Tally entries_of_list() const;
  Tally entries_of_sets() const;
  Weight weight_at(std::size_t position) const;

  Set ids_;
  Set weighted_ids_;
  Key first_id_ = 0;
  unsigned gap_bits_ = 0;
  Bytes gaps_;
  const Byte* weights_;
  std::size_t size_;
  std::size_t weight_count_;
  std::size_t width_;
};

}  // namespace ist
