// Questions about one key or one position. Each follows O(1) paths from the root.
#pragma once

#include <cstdint>
#include <optional>

#include "tree/set.h"

namespace ist {

bool contains(const Set& set, Key key);

// The number of members <= key.
std::uint64_t rank(const Set& set, Key key);

// The number of members in a range.
std::uint64_t count_within(const Set& set, Run range);

// The member at a position from 0, which must be below the cardinality.
Key select(const Set& set, std::uint64_t position);

// The nearest member strictly above or below the key.
std::optional<Key> successor(const Set& set, Key key);
std::optional<Key> predecessor(const Set& set, Key key);

}  // namespace ist
