// Reading the bytes that encode_tally() writes.
#pragma once

#include <cstddef>
#include <span>

#include "tally/tally.h"

namespace ist {

// A Weight without its attribute, which a template would ignore.
using PlainWeight = __int128;

// Borrows the bytes. Each function may throw Error(kDamaged).
class EncodedTally {
 public:
  explicit EncodedTally(Bytes bytes);

  // Only a list can have a negative weight.
  bool is_list() const { return ids_.empty(); }
  std::size_t size() const { return size_; }
  Tally entries() const { return is_list() ? entries_of_list() : entries_of_sets(); }

  // The functions below need a tally that is not a list.
  const Set& ids() const { return ids_; }

  // sums[i] is negative, and belongs to ids[i]. Adds this tally's weight of that id to it, or only
  // enough of the weight to show that the sum ends above zero. `has_all` promises that this tally
  // has every one of the ids.
  void add_weights_to(std::span<const Key> ids, std::span<PlainWeight> sums, bool has_all) const;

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
