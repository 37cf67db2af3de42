// Slices or whole? How much of a stored value to read, as pure functions of sizes.
//
// The question comes up three times: when an argument is opened and only its size is known, when an
// operation knows what it needs, and while slices are being read, in case that guess was wrong.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/memory.h"
#include "base/tuning.h"
#include "merge/thresholds.h"

namespace ist {

// What a function may come to need of an argument.
enum class Access : std::uint8_t {
  kWhole,    // all the bytes, at once
  kMerge,    // all the bytes, but a large stored value may be read while it is being merged
  kOperand,  // all the bytes, unless the other operand turns out to need only a few parts
  kProbe,    // perhaps only a few parts
};

// How an operation gets the bytes of a set.
enum class Reading : std::uint8_t {
  kWhole,   // all are in memory before it starts
  kStream,  // they are read from front to back, while its tasks already run
  kSlices,  // only those that it reaches are read, on one thread
};

// Whether to leave a stored value unread when it is opened, so that the operation can choose.
inline bool opens_unread(Access access, std::size_t bytes, std::size_t chunk_bytes) {
  if (access == Access::kWhole) return false;
  if (access == Access::kOperand)
    return bytes >= thresholds::kLeastOperandSearches * thresholds::kBytesPerSlicedSearch;
  return bytes >= (access == Access::kProbe ? thresholds::kLeastSlicedChunks * chunk_bytes
                                            : thresholds::kLeastStreamedTasks * tuning.task_bytes);
}

// The next three take the bytes of a set that are still unread: all of them, or 0.

// For one pass over all of the set.
inline Reading reading_for_pass(std::size_t unread_bytes) {
  return unread_bytes >= tuning.task_bytes ? Reading::kStream : Reading::kWhole;
}

// For that many searches from the root.
inline Reading reading_for_searches(std::size_t unread_bytes, std::uint64_t searches) {
  return unread_bytes != 0 && searches <= unread_bytes / thresholds::kBytesPerSlicedSearch
             ? Reading::kSlices
             : Reading::kWhole;
}

// For a range of keys that has `wanted` of the set's leaves.
inline Reading reading_for_range(std::size_t unread_bytes, std::uint64_t wanted,
                                 std::uint64_t leaves) {
  return unread_bytes != 0 && wanted < leaves / thresholds::kLeavesPerWantedLeaf ? Reading::kSlices
                                                                                 : Reading::kWhole;
}

// A small value is usually wanted whole next, so its first slices go straight into place.
constexpr bool fills_from_front(std::size_t value_bytes) {
  return value_bytes < memory::kLargeAllocation;
}

// What the slices of one value have cost. Once that is as much as reading all of it would, it is
// read whole. So a wrong choice of slices at most doubles the cost.
class SliceCosts {
 public:
  // Counts one more slice, and returns whether to serve it as a slice.
  bool allow(std::size_t value_bytes, std::size_t slice_bytes, bool was_read_before) {
    spent_ += was_read_before ? thresholds::kBytesPerSliceRecalled
                              : thresholds::kBytesPerSliceRead + slice_bytes;
    return spent_ <= value_bytes;
  }

 private:
  std::size_t spent_ = 0;
};

}  // namespace ist
