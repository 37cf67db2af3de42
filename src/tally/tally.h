// A tally gives each id a signed weight: how many rows have the id, less those that were deleted.
// Tallies can be added in any order and any grouping, so a change and a total are the same kind of
// thing. Maintained views store them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/bytes.h"
#include "base/memory.h"
#include "tree/set.h"

namespace ist {

// Holds the sum of 2^63 values of 64 bits. The low alignment keeps an entry at 24 bytes.
using Weight [[gnu::aligned(8)]] = __int128;

// Real weights never overflow. Damaged ones wrap.
inline Weight add_weights(Weight a, Weight b) {
  return static_cast<Weight>(static_cast<unsigned __int128>(a) + static_cast<unsigned __int128>(b));
}

struct TallyEntry {
  Key id;
  Weight weight;
};

// The ids ascend strictly, and no weight is zero.
using Tally = Vector<TallyEntry>;

class TallyBuilder {
 public:
  // The ids may come in any order, and repeat.
  void add(Key id, Weight weight);
  Tally finish();

 private:
  Vector<Key> ones_;  // the ids that came with weight 1, which sort much faster alone
  Vector<TallyEntry> others_;
};

Tally add_tallies(Tally a, Tally b);

inline constexpr std::size_t kMostEncodedEntries = std::size_t{1} << 16;

// Takes from 1 to kMostEncodedEntries consecutive entries of a tally.
Vector<Byte> encode_tally(std::span<const TallyEntry> entries);

// The functions below take encoded tallies, which may be damaged: they throw Error(kDamaged).

Tally sum_of_tallies(std::span<const Bytes> tallies);

// The ids of that sum, if none of its weights is negative. Of the large tallies, this decodes only
// the weights of ids that another tally takes away. The result may borrow the bytes.
Set ids_of_tallies(std::span<const Bytes> tallies);

}  // namespace ist
