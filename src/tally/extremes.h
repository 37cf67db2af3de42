// From the terms of a tally of pairs to the map of each id's least or greatest value. `fold` says
// which, and is never Fold::kSum.
#pragma once

#include <span>

#include "base/function_ref.h"
#include "map/fold.h"
#include "tally/pair_tally.h"

namespace ist {

// What is stored beside encode_pairs() of the same entries: the extremes of the pairs that they
// add, and of those that they remove. Mostly a reader needs no more.
Vector<Byte> encode_extremes(Fold fold, std::span<const PairEntry> entries);

struct PairTerms {
  std::span<const Bytes> extremes;
  // The encoded pairs that belong to one of those. They need last only until the next call.
  FunctionRef<Bytes(std::size_t term)> read_pairs;
  std::span<const PairEntry> loose;  // in any order
};

// If there are `lookups`, which ascend strictly, only for those ids. Throws Error(kDamaged), and
// the result may borrow the bytes of `extremes`.
Map extremes_of(Fold fold, const PairTerms& terms, std::span<const Key> lookups = {});

}  // namespace ist
