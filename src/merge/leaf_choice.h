// How a merge combines two decoded leaves whose bounds overlap, going by their headers.
//
//              packed    array     runs                  bitmap
//     packed   lists     blocks    lists                 bits
//     array              blocks    lists, runs as bits   bits
//     runs                         lists                 bits, filling holes
//     bitmap                                             bits
#pragma once

#include <algorithm>

#include "leaf/kernels/kernels.h"
#include "leaf/leaf.h"
#include "merge/thresholds.h"

namespace ist {

enum class LeafMethod : std::uint8_t {
  kLists,       // a vector merge or search, on lists of keys or runs
  kBlocks,      // block by block, on 16-bit lanes
  kBits,        // word by word, or the other leaf's keys are set, cleared or tested in the bitmap
  kRunsAsBits,  // the runs become a bitmap first
  kFillHoles,   // the runs stay runs, and each key that they lack is looked up in the bitmap
};

// Whether the runs should become bits to meet the array. `in_result` says that they do not just
// filter it.
inline bool suits_bits(const Leaf& runs, const Leaf& array, bool in_result, bool runs_were_bits) {
  using namespace thresholds;
  const std::uint64_t gap = array.span() / array.members;
  if (gap < kDenseArrayGap) return true;
  if (runs.members <= runs.span() / 4 * 3) return false;
  const std::uint64_t keys = runs.span() / gap;
  if (!in_result) return gap < kFilteredArrayGap && keys > kFilteredKeysPerRun * runs.entries;
  return runs.span() / (runs_were_bits ? kBitsPerMergedEntryAfterBits : kBitsPerMergedEntry) <
         keys + runs.entries;
}

// `before` is how many keys of the bitmap's range lie before the first run.
inline bool suits_filling_holes(const Leaf& runs, std::uint64_t before) {
  using namespace thresholds;
  const std::uint64_t holes = runs.span() - (runs.members - 1);
  return before <= kMostKeysBeforeRuns &&
         holes <= std::min(runs.span() / kKeysPerHole, kMaxLeafKeys - kMostKeysBeforeRuns);
}

// A leaf, and the offset from which the merge still has to take its members.
struct LeafRest {
  const Leaf& leaf;
  std::uint64_t from;
};

// `runs_were_bits` tells whether the last runs that had the choice became bits.
inline LeafMethod choose_for_leaves(SetOp op, LeafRest a, LeafRest b, bool runs_were_bits) {
  const auto either_is = [&](Encoding encoding) {
    return a.leaf.encoding == encoding || b.leaf.encoding == encoding;
  };
  if (!either_is(Encoding::kRuns)) {
    if (either_is(Encoding::kBitmap)) return LeafMethod::kBits;
    return either_is(Encoding::kArray) ? LeafMethod::kBlocks : LeafMethod::kLists;
  }
  const bool a_is_runs = a.leaf.encoding == Encoding::kRuns;
  const LeafRest runs = a_is_runs ? a : b;
  const LeafRest other = a_is_runs ? b : a;
  if (other.leaf.encoding == Encoding::kBitmap) {
    const std::uint64_t before = runs.from - std::min(runs.from, other.from);
    return op == SetOp::kUnion && suits_filling_holes(runs.leaf, before) ? LeafMethod::kFillHoles
                                                                         : LeafMethod::kBits;
  }
  const bool in_result = a_is_runs ? keeps_left_only(op) : keeps_right_only(op);
  return other.leaf.encoding == Encoding::kArray && op != SetOp::kUnion &&
                 suits_bits(runs.leaf, other.leaf, in_result, runs_were_bits)
             ? LeafMethod::kRunsAsBits
             : LeafMethod::kLists;
}

}  // namespace ist
