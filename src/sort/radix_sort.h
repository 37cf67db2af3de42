// A sort for 64-bit keys that fit in the CPU's cache. It beats VQSort where vectors are short.
#pragma once

#include <cstddef>
#include <span>

#include "base/key.h"

namespace ist::parallel {

// With fewer keys, the tables of counts cost more than the sort saves.
inline constexpr std::size_t kLeastRadixKeys = 4096;

// Sorts fewer than 2^32 keys by the leading bits of their distance from the least, in two passes,
// and calls `sort_ties` on each long stretch of keys that share those bits. On clustered keys that
// would be most of the work, so it leaves them all to `sort_ties`. Work O(n) beside those calls.
void radix_sort(std::span<Key> keys, void (*sort_ties)(std::span<Key>));

}  // namespace ist::parallel
