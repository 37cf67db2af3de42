// The compact text: a prefix, and the binary form in base64. Neither direction holds a whole copy
// of the binary form.
#pragma once

#include <cstddef>
#include <string_view>

#include "format/output.h"
#include "tree/set.h"

namespace ist::format {

inline constexpr std::string_view kCompactPrefix = "ist:";

// The base64 runs from `start` to the end of the text. Throws kBadText or kLimit.
Set read_compact(std::string_view text, std::size_t start);

// Returns the length.
std::size_t write_compact(const Set& set, Allocate allocate);

}  // namespace ist::format
