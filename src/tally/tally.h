// A tally gives each id a signed weight: how many rows have the id, less those that were deleted.
// Tallies can be added in any order and any grouping, so a change and a total are the same kind of
// thing. Maintained views store them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "base/bytes.h"
#include "base/memory.h"
#include "map/map.h"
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
  void add(Key id, Weight weight) { weight == 1 ? push(ones_, id) : add_other(id, weight); }
  Tally finish();

  static constexpr std::size_t bytes_for(Weight weight) {
    return weight == 1 || weight == -1 ? sizeof(Key) : sizeof(TallyEntry);
  }

 private:
  // The rows of many groups come mixed, so the CPU cannot see that this is a stream of stores.
  template <class T>
  static void push(Vector<T>& items, const T& item) {
    constexpr std::size_t kAhead = 128 / sizeof(T);
    items.push_back(item);
    __builtin_prefetch(items.data() + std::min(items.size() + kAhead, items.capacity()), 1);
  }

  void add_other(Key id, Weight weight);

  // The ids that came with weight 1, and with -1, which sort much faster alone.
  Vector<Key> ones_;
  Vector<Key> minus_ones_;
  Vector<TallyEntry> others_;
};

Tally add_tallies(Tally a, Tally b);

// The form in which a reader can use a tally as it is stored. Any reader takes any form.
enum class TallyForm : std::uint8_t {
  kList,  // changes, which are applied one by one
  kSet,   // for its ids; no weight may be negative
  kMap,   // for its weights, which must fit in a Value
};

inline constexpr std::size_t kMostEncodedEntries = std::size_t{1} << 16;

// Takes from 1 to kMostEncodedEntries consecutive entries of a tally. They become a list if the
// form cannot hold them, or if they are very few.
Vector<Byte> encode_tally(std::span<const TallyEntry> entries, TallyForm form);

// A tally that has not been added up yet. The functions that take one throw Error(kDamaged) if its
// bytes are damaged, and their results may borrow those bytes.
struct Terms {
  std::span<const Bytes> encoded;
  std::span<const TallyEntry> loose = {};  // in any order
};

Tally sum_of(Terms terms);

Weight weight_in(Terms terms, Key id);

// The ids of the sum, if none of its weights is negative. Of a term in the form of a set, this
// decodes only the weights of ids that another term takes away.
Set ids_of(Terms terms);

// These throw Error(kOutOfRange) if a weight of the sum does not fit in a Value.

// The sum, if none of its weights is negative.
Map counts_of(Terms terms);

// Each id of `counts`, with its weight in `sums`, which may be zero.
Map sums_of(Terms counts, Terms sums);

// The same for only these ids, which ascend strictly.
Map sums_at(Terms counts, Terms sums, std::span<const Key> ids);

}  // namespace ist
