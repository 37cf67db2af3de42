#pragma once

#include <cstddef>
#include <span>

#include "base/key.h"

namespace ist::parallel {

// Sorts the keys and drops repeats. Returns how many are left, at the front of the span. If it
// throws, the span holds garbage.
std::size_t sort_unique(std::span<Key> keys);

// On the calling thread, and without polling for a cancel.
void sort_keeping_repeats(std::span<Key> keys);

}  // namespace ist::parallel
