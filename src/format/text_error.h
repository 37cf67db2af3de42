#pragma once

#include <cstddef>
#include <string_view>

#include "base/error.h"

namespace ist::format {

// Says what is wrong at an offset of the text. The excerpt is short, and is ASCII so that it is
// valid in every server encoding.
[[noreturn]] void throw_text_error(ErrorKind kind, std::string_view text, std::size_t offset,
                                   std::string_view problem, const char* hint = nullptr);

}  // namespace ist::format
