#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "base/error.h"

namespace ist::format {

// What messages call a type, and an item of its list.
struct TypeWords {
  const char* name;
  const char* item;
};

inline constexpr TypeWords kSetWords{"intset_ist", "member"};
inline constexpr TypeWords kMapWords{"intmap_ist", "entry"};

// The end of a message: the position, and the text from the offset on. That excerpt is short, and
// is ASCII so that it is valid in every server encoding.
std::string place_in(std::string_view text, std::size_t offset, std::size_t position);

// Says what is wrong at an offset of the text.
[[noreturn]] void throw_text_error(ErrorKind kind, TypeWords type, std::string_view text,
                                   std::size_t offset, std::string_view problem,
                                   const char* hint = nullptr);

}  // namespace ist::format
