#include "format/text_error.h"

#include <string>

namespace ist::format {
namespace {

std::string excerpt(std::string_view rest) {
  constexpr std::size_t kExcerptBytes = 24;
  constexpr std::string_view kHexDigits = "0123456789abcdef";
  std::string shown;
  for (const unsigned char byte : rest.substr(0, kExcerptBytes)) {
    if (byte >= ' ' && byte <= '~') {
      shown += static_cast<char>(byte);
    } else {
      shown += {'\\', 'x', kHexDigits[byte >> 4], kHexDigits[byte & 15]};
    }
  }
  return rest.size() > kExcerptBytes ? shown + "..." : shown;
}

}  // namespace

std::string place_in(std::string_view text, std::size_t offset, std::size_t position) {
  return " at position " + std::to_string(position) +
         (offset < text.size() ? ", near \"" + excerpt(text.substr(offset)) + '"'
                               : std::string(", where the input ends"));
}

void throw_text_error(ErrorKind kind, TypeWords type, std::string_view text, std::size_t offset,
                      std::string_view problem, const char* hint) {
  std::string message = std::string("invalid ") +
                        (kind == ErrorKind::kBadText ? "input syntax" : type.item) + " for type " +
                        type.name + ": ";
  message += problem;
  message += place_in(text, offset, offset + 1);
  throw Error(kind, message, hint);
}

}  // namespace ist::format
