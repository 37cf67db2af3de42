// The text of a formula: (us OR uk) AND "plan:pro" AND NOT churned
#pragma once

#include <cstddef>
#include <string_view>

#include "formula/formula.h"

namespace ist::format {

// How many characters some text has, for the position in a message.
using CountCharacters = std::size_t (*)(std::string_view text);

// Throws Error: kBadText if it is malformed, kLimit past the limits of formula/formula.h, and
// kBadArgument if it holds for a key in none of its sets. Does not recurse.
Formula read_formula(
    std::string_view text,
    CountCharacters count = [](std::string_view bytes) { return bytes.size(); });

}  // namespace ist::format
