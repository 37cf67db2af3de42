// Every threshold by which an operator or a formula chooses how to read sets and how to combine
// them. None changes the members of a result. Those that shape trees and tasks are in
// base/tuning.h.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ist::thresholds {

// Slices or whole (reading.h)

// A stored value of fewer chunks than this is read whole, even for one search.
inline constexpr std::size_t kLeastSlicedChunks = 4;
// An operand of an operator is read whole unless it costs more than this many searches. Reading its
// root first would add a read, and could save only little.
inline constexpr std::size_t kLeastOperandSearches = 2;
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

// Many sets (formula/estimate.cpp). Costs are nanoseconds, of which only the ratios matter.

// An operator takes an operand: for each block of a bitmap, and for each key and each block of a
// list. Writing a list costs the same. A run costs as much as so many keys.
inline constexpr double kMergedBitmapCost = 100;
inline constexpr double kMergedKeyCost = 0.25;
inline constexpr double kMergedBlockCost = 25;
inline constexpr double kKeysPerMergedRun = 5;
// A union costs this much more for each key of a list.
inline constexpr double kUnitedKeyCost = 0.3;
// Bits are written: for each block, and for each key or run of those that become a list.
inline constexpr double kWrittenBlockCost = 400;
inline constexpr double kExtractedKeyCost = 1;
inline constexpr double kExtractedRunCost = 16;
// What any operator costs, and for each byte that it reads into fresh memory.
inline constexpr double kStepCost = 400;
inline constexpr double kReadByteCost = 0.05;
// One search, in memory and in storage.
inline constexpr double kSearchCost = 100;
inline constexpr double kStoredSearchCost = 2500;

// A formula gets no plan if it uses at most so many sets, of so many bytes in all.
inline constexpr std::size_t kMostUnplannedUses = 64;
inline constexpr std::size_t kMostUnplannedBytes = 2048;

// What any pass costs.
inline constexpr double kPassCost = 3000;
// A pass sets the bits of a key and of a run, starts on a block of a list, and goes over the words
// of a block.
inline constexpr double kSetBitCost = 0.52;
inline constexpr double kSetRunCost = 10;
inline constexpr double kListedBlockCost = 20;
inline constexpr double kWordsCost = 60;
// It combines a block of two stripes, counts one, and finds an input's leaves for a stripe.
inline constexpr double kCombinedBlockCost = 120;
inline constexpr double kCountedBlockCost = 120;
inline constexpr double kInputInStripeCost = 150;

// A pass has a bitmap for each level of operators, and recurses over them.
inline constexpr std::size_t kMostPassHeight = 8;
// It holds about a task's bytes of each streamed input, and all of a smaller stored one.
inline constexpr std::size_t kMostStreamedInputs = 64;
// A stripe has about so many bytes of each input, since the leaves at its ends are decoded twice.
inline constexpr double kStripeBytesPerInput = 16 << 10;
inline constexpr std::size_t kLeastStripeBlocks = 4;
inline constexpr std::size_t kMostStripeBlocks = 1024;
// A subtree may have outliers if it has fewer members than this for each block that it spans. They
// are looked for unless over one in so many of its siblings are as sparse.
inline constexpr double kSparseMembersPerBlock = 16;
inline constexpr std::size_t kChildrenPerOutlier = 8;
// A result of this size may wait in memory at every level of a deep formula.
inline constexpr double kWaitingBytes = 16 << 10;
// So many bytes of the stored sets that a formula uses several times stay in memory once read.
inline constexpr std::size_t kMostKeptBytes = std::size_t{128} << 20;

}  // namespace ist::thresholds
