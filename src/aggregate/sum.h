// Sums by key, of many inputs at once. Both are parallel. Without `carries`, a sum that leaves the
// range of bigint, even on its way, throws Error(kOutOfRange). With another Fold, the "sum" of a
// key is its least or its greatest value.
#pragma once

#include <optional>
#include <span>

#include "map/carries.h"
#include "map/fold.h"
#include "map/map.h"

namespace ist {

struct Row {
  Key key;
  Value value;
};

// The rows may come in any order, and keys may repeat. Uses the span as scratch space.
Map sum_rows(std::span<Row> rows, Carries* carries, Fold fold = Fold::kSum);

// A map, or a set that stands for the map in which each member has one value. Sets can only be
// summed.
struct Term {
  OwnedSet tree;
  std::optional<Value> value_of_members;

  static Term of(const Map& map) { return {map.tree().owned(), std::nullopt}; }
  static Term of(const Set& set, Value value) { return {set.owned(), value}; }
};

// Reorders the terms. Work O(their bytes) times a logarithm, whatever the length of their runs.
Map sum_terms(std::span<Term> terms, Carries* carries, Fold fold = Fold::kSum);

}  // namespace ist
