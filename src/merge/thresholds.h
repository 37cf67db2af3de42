// Every threshold by which an operator chooses how to read two sets and how to combine them. None
// changes the members of a result. Those that shape trees and tasks are in base/tuning.h.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ist::thresholds {

// Slices or whole (reading.h)

// A stored value of fewer chunks than this is read whole, even for one search.
inline constexpr std::size_t kLeastSlicedChunks = 4;
// A value that a merge needs in full is read at once, unless it makes this many tasks.
inline constexpr std::size_t kLeastStreamedTasks = 2;
// Costs, as the bytes that a whole read copies in the same time: of one search from the root, of
// finding one slice in storage, and of finding it among those that were read before.
inline constexpr std::uint64_t kBytesPerSlicedSearch = 16 << 10;
inline constexpr std::size_t kBytesPerSliceRead = 4096;
inline constexpr std::size_t kBytesPerSliceRecalled = 128;
// A merge on slices is this much slower for each byte, since it also stays on one thread.
inline constexpr std::size_t kSlicedMergeSlowdown = 8;
// A range of keys is read in slices unless it has one in so many of the set's leaves.
inline constexpr std::uint64_t kLeavesPerWantedLeaf = 4;

// Two trees (choice.h)

// Members are looked up one by one if the other tree has so many leaves for each.
inline constexpr std::uint64_t kLeavesPerLookup = 2;
// A value that was just read from storage is usually stored again at once, which rebuilds it. So
// it takes a batch only if it has so many leaves for each entry of the batch.
inline constexpr std::uint64_t kStoredLeavesPerBatchEntry = 8;
// A batch is a plain list of 8 bytes for each entry. A list longer than this must be no larger
// than the tree.
inline constexpr std::uint64_t kAlwaysListedEntries = 1 << 16;
// Copying a smaller result costs less than deferring its tree (tree/deferred_tree.h).
inline constexpr std::size_t kLeastDeferredBytes = 16 << 10;

// Two leaves (leaf_choice.h)

// Runs become bits to meet an array whose mean gap is below this.
inline constexpr std::uint64_t kDenseArrayGap = 32;
// Runs that cover most keys become bits quickly. To filter an array they do so below this mean
// gap, if the array also has over so many keys for each run.
inline constexpr std::uint64_t kFilteredArrayGap = 64;
inline constexpr std::uint64_t kFilteredKeysPerRun = 2;
// Where such runs reach the result, merging one entry costs as much as this many bits. The second
// holds right after other runs became bits, since changing back and forth costs more than either.
inline constexpr std::uint64_t kBitsPerMergedEntry = 80;
inline constexpr std::uint64_t kBitsPerMergedEntryAfterBits = 112;
// In a union with a bitmap, runs stay runs if they lack at most one key in so many, and if the
// bitmap starts at most so many keys before them.
inline constexpr std::uint64_t kKeysPerHole = 64;
inline constexpr std::uint64_t kMostKeysBeforeRuns = 64;

// Two decoded lists (merge_leaves.cpp, list_algebra.cpp)

// From this ratio of lengths on, searching for the few keys beats merging.
inline constexpr std::size_t kSkewToSearch = 4;
// A union first tests whether the runs have all the keys, if there are so many runs for each.
inline constexpr std::size_t kRunsPerAbsorbedKey = 4;
// a - b takes one pass if both are keys, and `a` has over so many for each of `b`; or if `a` is
// runs, and has under so many for each key of `b`.
inline constexpr std::size_t kKeysPerSubtractedKey = 2;
inline constexpr std::size_t kRunsPerSubtractedKey = 8;

}  // namespace ist::thresholds
