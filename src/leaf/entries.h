// Decoded members. An operation picks a base key, and works on unsigned offsets from it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "base/assert.h"
#include "base/key.h"
#include "leaf/leaf.h"

namespace ist {

// A list of ascending entries, which are all single keys or all runs. For keys, `firsts` and
// `lasts` point to the same array.
template <class T>
struct Entries {
  const T* firsts;
  const T* lasts;
  std::size_t count;

  bool are_keys() const { return firsts == lasts; }
  Entries first(std::size_t taken) const {
    IST_ASSERT(taken <= count);
    return {firsts, lasts, taken};
  }
  Entries skip(std::size_t skipped) const {
    IST_ASSERT(skipped <= count);
    return {firsts + skipped, lasts + skipped, count - skipped};
  }
  friend bool operator==(Entries a, Entries b) {
    return a.count == b.count && std::equal(a.firsts, a.firsts + a.count, b.firsts) &&
           std::equal(a.lasts, a.lasts + a.count, b.lasts);
  }
};

// How many of the ascending values are <= limit, without a branch that depends on them.
template <class T>
std::size_t count_up_to(const T* values, std::size_t count, T limit) {
  if (count == 0 || values[count - 1] <= limit) return count;
  std::size_t below = 0;
  for (; count > 1; count -= count / 2)
    below += values[below + count / 2 - 1] <= limit ? count / 2 : 0;
  return below;
}

// The base for a range of keys is the start of a block, so that an offset has the same position in
// its word and its block as its key has.
constexpr Key base_for(Run range) { return block_start(range.first); }

constexpr bool is_narrow(Run range) {
  return distance(base_for(range), range.last) <= std::numeric_limits<std::uint32_t>::max();
}

// Calls body(T(), base) with the narrower offset type that holds the range.
template <class Body>
auto with_offsets_for(Run range, const Body& body) {
  IST_ASSERT(range.first <= range.last);
  const Key base = base_for(range);
  if (is_narrow(range)) return body(std::uint32_t{}, base);
  return body(std::uint64_t{}, base);
}

}  // namespace ist
