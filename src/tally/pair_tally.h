// A tally of pairs gives each pair of an id and a value a signed weight. It is what the least or
// the greatest value of each id needs, since a delete may bring any other value to the front.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "leaf/bit_packing.h"
#include "tally/tally.h"

namespace ist {

struct PairEntry {
  Key id;
  Value value;
  std::int64_t weight;
};

// The pairs ascend strictly, and no weight is zero.
using PairTally = Vector<PairEntry>;

// Orders the entries of both kinds of tally: by id, and then by value.
using SortKey = __int128;

constexpr SortKey sort_key(Key id, Value value) {
  return SortKey{id} << 64 | distance(kMinKey, value);
}
inline SortKey sort_key(const PairEntry& entry) { return sort_key(entry.id, entry.value); }
inline SortKey sort_key(const TallyEntry& entry) { return sort_key(entry.id, kMinKey); }
constexpr Key id_in(SortKey key) { return static_cast<Key>(key >> 64); }
constexpr Value value_in(SortKey key) { return advance(kMinKey, static_cast<std::uint64_t>(key)); }

inline constexpr SortKey kFirstSortKey = sort_key(kMinKey, kMinKey);
inline constexpr SortKey kLastSortKey = sort_key(kMaxKey, kMaxKey);

// The entries may come in any order, and repeat.
PairTally tally_of_pairs(std::span<const PairEntry> entries);

PairTally add_pair_tallies(PairTally a, PairTally b);

// Takes from 1 to kMostEncodedEntries consecutive entries of a tally.
Vector<Byte> encode_pairs(std::span<const PairEntry> entries);

// Throws Error(kDamaged).
PairTally sum_of_pairs(std::span<const Bytes> encoded);

// The entries of one sign in what encode_pairs() wrote, any of which can be read alone. It borrows
// the bytes, and each function may throw Error(kDamaged).
class PairList {
 public:
  explicit PairList(ByteReader& reader);

  std::size_t id_count() const { return id_count_; }
  Key id(std::size_t number) const { return ids_[number]; }

  // Where the entries of the id with that number lie. Their values ascend.
  struct Stretch {
    std::size_t begin;
    std::size_t end;
  };
  Stretch stretch_of(std::size_t number) const;
  Value value(std::size_t position) const { return values_[position]; }
  std::int64_t weight(std::size_t position) const { return weights_[position]; }

  PairTally entries() const;

 private:
  struct Column {
    Key base = 0;
    unsigned width = 0;
    Bytes offsets;

    Column() = default;
    Column(ByteReader& reader, std::size_t count);
    Key operator[](std::size_t i) const {
      return width == 0 ? base : advance(base, packed_value(offsets, i, width));
    }
  };

  std::size_t size_;
  std::size_t id_count_ = 0;
  Column ids_;
  Column repeats_;
  Column values_;
  Column weights_;
};

struct EncodedPairs {
  PairList added;
  PairList removed;

  static EncodedPairs of(Bytes bytes);
};

}  // namespace ist
