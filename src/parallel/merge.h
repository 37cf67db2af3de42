#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "base/assert.h"
#include "base/tuning.h"
#include "parallel/parallel_for.h"

namespace ist::parallel {

// The paper's merge of two sorted arrays into `out`, which overlaps neither. Of equal elements,
// those of `a` come first. Work O(n); span O(log n), for a fixed grain.
template <class T, class Less>
void merge(std::span<const T> a, std::span<const T> b, T* out, Less less) {
  IST_ASSERT(std::ranges::is_sorted(a, less) && std::ranges::is_sorted(b, less));
  // How many of the first `count` merged elements come from `a`.
  const auto taken_from_a = [&](std::size_t count) {
    std::size_t low = count - std::min(count, b.size());
    std::size_t high = std::min(count, a.size());
    while (low < high) {
      const std::size_t middle = low + (high - low) / 2;
      if (less(b[count - middle - 1], a[middle])) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return low;
  };
  for_ranges(a.size() + b.size(), tuning.task_items, [&](std::size_t begin, std::size_t end) {
    const std::size_t a_begin = taken_from_a(begin);
    const std::size_t a_end = taken_from_a(end);
    std::merge(a.data() + a_begin, a.data() + a_end, b.data() + (begin - a_begin),
               b.data() + (end - a_end), out + begin, less);
  });
}

}  // namespace ist::parallel
