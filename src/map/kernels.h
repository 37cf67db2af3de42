// The vector kernels of maps. As with those of leaves, each array has kSlack spare elements.
#pragma once

#include <cstddef>
#include <cstdint>

#include "leaf/kernels/kernels.h"
#include "map/map.h"

namespace ist {

using Index = std::uint64_t;

// Which outcomes of comparing two values are wanted.
struct Relation {
  bool less = false;
  bool equal = false;
  bool greater = false;
};

// out[i] = a[i] op b[i], as for bigint. Returns the first i for which that fails, or `count`.
using ArithmeticKernel = std::size_t (*)(const Value* a, const Value* b, std::size_t count,
                                         Value* out);

// A function of 32-bit offsets. Its result, and its sum, must fit in 32 bits too.
struct Rescaling {
  unsigned shift_before = 0;
  std::uint32_t addend = 0;
  std::uint32_t factor = 1;
  unsigned shift_after = 0;

  std::uint32_t of(std::uint32_t offset) const {
    return std::uint64_t{(offset << shift_before) + addend} * factor >> shift_after;
  }
};

struct MapKernels {
  // The least and the greatest of at least one value.
  Run (*bounds)(const Value* values, std::size_t count);
  // out[i] = values[i] - base, modulo 2^64. Returns their bitwise or.
  std::uint64_t (*to_offsets)(const Value* values, std::size_t count, Value base,
                              std::uint64_t* out);
  // Turns each offset into base + (offset << shift).
  void (*from_offsets)(std::uint64_t* offsets, std::size_t count, unsigned shift, Value base);
  // Lists where the values lie that are in the range.
  std::size_t (*select_within)(const Value* values, std::size_t count, Run range, Index* out);
  // Lists where in `keys` those lie that `others` has too. Both ascend.
  std::size_t (*select_common)(const Key* keys, std::size_t count, const Key* others,
                               std::size_t other_count, Index* out);
  // Lists where a[i] stands in the relation to b[i].
  std::size_t (*select_related)(const Value* a, const Value* b, std::size_t count,
                                Relation relation, Index* out);
  ArithmeticKernel multiply;
  ArithmeticKernel divide;
  // Works in place on at least one offset, and returns the bitwise or of the results.
  std::uint32_t (*rescale)(std::uint32_t* offsets, std::size_t count, Rescaling rescaling);
  // Of at most 2^16 offsets.
  std::uint64_t (*sum)(const std::uint32_t* offsets, std::size_t count);
};

const MapKernels& map_kernels();

}  // namespace ist
