#pragma once

#include <cstdint>
#include <span>

#include "base/key.h"

namespace ist::parallel {

// The paper's rank: out[i] is the number of elements of `sorted` below queries[i]. Both ascend, and
// may repeat; `sorted` has fewer than 2^32 elements. For q queries, work O(q log(2 + n/q)); span
// O(log n), for a fixed grain.
void rank(std::span<const Key> queries, std::span<const Key> sorted, std::uint32_t* out);

}  // namespace ist::parallel
