#include "sort/radix_sort.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>

#include "base/assert.h"
#include "base/bytes.h"
#include "base/memory.h"
#include "sort/sort_kernels.h"

namespace ist::parallel {
namespace {

// Two digits give a million prefixes, so among 100,000 evenly spread keys few share one.
constexpr unsigned kDigitBits = 10;
constexpr std::size_t kDigitValues = std::size_t{1} << kDigitBits;

constexpr std::size_t kMostTiesToInsert = 16;

using Counts = std::array<std::uint32_t, kDigitValues>;

// The two digits that a key is sorted by.
struct Prefix {
  Key least;
  unsigned shift;

  std::uint64_t operator()(Key key) const { return distance(least, key) >> shift; }
  std::size_t low(Key key) const { return (*this)(key) % kDigitValues; }
  std::size_t high(Key key) const { return (*this)(key) / kDigitValues; }
};

template <class Digit>
void distribute(std::span<const Key> keys, Counts& counts, Key* out, const Digit& digit) {
  std::exclusive_scan(counts.begin(), counts.end(), counts.begin(), std::uint32_t{0});
  for (const Key key : keys) out[counts[digit(key)]++] = key;
}

// An insertion sort of keys whose prefixes ascend already.
void order_ties(std::span<Key> keys, Prefix prefix, void (*sort_ties)(std::span<Key>)) {
  for (std::size_t i = 1; i < keys.size(); ++i) {
    const Key key = keys[i];
    if (keys[i - 1] <= key) [[likely]] {
      continue;
    }
    if (i > kMostTiesToInsert && keys[i - kMostTiesToInsert] > key) {
      const auto first = std::ranges::lower_bound(keys, prefix(key), {}, prefix);
      const auto end = std::ranges::upper_bound(keys, prefix(key), {}, prefix);
      sort_ties({first, end});
      i = static_cast<std::size_t>(end - keys.begin()) - 1;
      continue;
    }
    std::size_t place = i;
    for (; place > 0 && keys[place - 1] > key; --place) keys[place] = keys[place - 1];
    keys[place] = key;
  }
}

}  // namespace

void radix_sort(std::span<Key> keys, void (*sort_ties)(std::span<Key>)) {
  IST_ASSERT(keys.size() <= UINT32_MAX);
  const Survey survey = sort_kernels().survey(keys);
  const unsigned width = width_of(distance(survey.least, survey.most));
  const Prefix prefix{survey.least, width - std::min(width, 2 * kDigitBits)};

  Counts low{};
  Counts high{};
  for (const Key key : keys) {
    ++low[prefix.low(key)];
    ++high[prefix.high(key)];
  }
  // Keys with one high digit can differ in the low one, but only in so many ways.
  if (std::ranges::max(high) > 2 * kDigitValues) return sort_ties(keys);

  const Buffer<Key> scratch(keys.size());
  distribute(keys, low, scratch.data(), [=](Key key) { return prefix.low(key); });
  distribute(scratch, high, keys.data(), [=](Key key) { return prefix.high(key); });
  order_ties(keys, prefix, sort_ties);
}

}  // namespace ist::parallel
