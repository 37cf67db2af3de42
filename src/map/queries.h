// Questions about maps. None expands a run into its keys.
#pragma once

#include <cstdint>
#include <optional>

#include "map/kernels.h"
#include "map/map.h"

namespace ist {

// Follows one path from the root.
std::optional<Value> find(const Map& map, Key key);

Set keys_of(const Map& map);
Set keys_by_value(const Map& map, Run values);
// The keys of both whose value in `a` stands in that relation to their value in `b`.
Set keys_by_comparison(const Map& a, Relation relation, const Map& b);

// Exact, since a map has fewer than 2^63 keys.
using Total = __int128;
Total total(const Map& map);

// The least and the greatest value of a map that is not empty.
Run value_bounds(const Map& map);

// The entries of greatest value. A tie goes to the smaller key.
Map top(const Map& map, std::uint64_t count);

// These depend on the entries alone. docs/stored-format.md fixes the hash.
bool equal(const Map& a, const Map& b);
// -1, 0 or 1, as the arrays of key, value, key, value and so on compare.
int compare(const Map& a, const Map& b);
std::uint64_t hash(const Map& map, std::uint64_t seed);

// Checks every invariant. Throws Error(kDamaged).
void check(const Map& map);

}  // namespace ist
