// Reading the bytes that encode_tally() writes, and the fields that all encoded tallies have.
#pragma once

#include <cstddef>
#include <span>

#include "tally/tally.h"

namespace ist {

void append_varint(Vector<Byte>& out, std::uint64_t value);
// The numbers have slack.
void append_packed(Vector<Byte>& out, std::span<const std::uint64_t> numbers, unsigned width);
// The tree of a set or a map, which may be empty. take_tree() borrows the bytes.
void append_tree(Vector<Byte>& out, const Set& tree);
Set take_tree(ByteReader& reader, std::size_t& members);

Vector<Key> members_in_tally(const Set& set);

// A Weight without its attribute, which a template would ignore.
using PlainWeight = __int128;

// Entries in any order, by the sign of their weights. An entry's id stands once in `added` or
// `removed`, and what its weight has beyond 1 or -1 is in `excess`.
struct SplitEntries {
  Vector<Key> added;
  Vector<Key> removed;
  Vector<TallyEntry> excess;

  void add(std::span<const TallyEntry> entries);
};

// Borrows the bytes. Each function may throw Error(kDamaged).
class EncodedTally {
 public:
  explicit EncodedTally(Bytes bytes);

  TallyForm form() const { return form_; }
  std::size_t size() const { return size_; }
  Tally entries() const;
  void split_into(SplitEntries& out) const;
  Weight weight_of(Key id) const;

  // The set of its ids, or the tree of its map. A list has none.
  const Set& tree() const { return tree_; }

  // For the form of a set. sums[i] is negative, and belongs to ids[i]. Adds this tally's weight of
  // that id to it, or only enough of the weight to show that the sum ends above zero. `has_all`
  // promises that this tally has every one of the ids.
  void add_weights_to(std::span<const Key> ids, std::span<PlainWeight> sums, bool has_all) const;

 private:
  template <class Visit>
  void for_each_listed(const Visit& visit) const;
  Tally entries_of_set() const;
  Tally entries_of_map() const;
  Weight weight_at(std::size_t position) const;

  TallyForm form_;
  Set tree_;
  Set weighted_ids_;
  Key first_id_ = 0;
  unsigned gap_bits_ = 0;
  Bytes gaps_;
  const Byte* weights_;
  std::size_t size_;
  std::size_t weight_count_ = 0;
  std::size_t width_;
};

}  // namespace ist
