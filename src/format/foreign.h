// Recognizes input that was meant for another reader, so that a refusal can name the way out.
// It runs only after a reader has refused its input, and so has no say in what is accepted.
#pragma once

#include <cstdint>
#include <string_view>

#include "base/bytes.h"
#include "base/function_ref.h"
#include "tree/set.h"

namespace ist::format {

enum class ByteFormat : std::uint8_t { kBinary, kRoaring32, kRoaring64 };

// Calls `read`. If that refuses the bytes as malformed, adds a hint about what they look like.
Set read_with_hint(ByteFormat expected, Bytes bytes, FunctionRef<Set()> read);

// For text that was given as a set, and has no opening brace after its white space.
const char* hint_for_text(std::string_view text);

}  // namespace ist::format
