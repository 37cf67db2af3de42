// Cuts a change into the parts that store it, each for a range of ids. It throws.
#pragma once

#include <optional>

#include "pg/views/define/definition.h"
#include "pg/views/store/part.h"

namespace ist::pg::views {

// The most that is summed at once. Larger groups are folded a window at a time.
inline constexpr int32 kWindowEntries = 1 << 19;

// Both ends are included. It may end among the pairs of one id, which can be any number.
struct Window {
  SortKey first = kFirstSortKey;
  SortKey last = kLastSortKey;
};

// Within `settled`, the change is the group's whole state.
void cut_into_parts(const Definition& definition, const Change& change,
                    std::optional<Window> settled, FunctionRef<void(const FoldedBytes&)> store);

}  // namespace ist::pg::views
