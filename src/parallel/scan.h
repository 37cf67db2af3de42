#pragma once

#include <cstdint>
#include <span>

namespace ist::parallel {

// The paper's scan: replaces each value by the sum of those before it, and returns the total.
// Work O(n); span O(log n), for a fixed grain.
std::uint64_t scan(std::span<std::uint64_t> values);

}  // namespace ist::parallel
