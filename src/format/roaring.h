// The portable Roaring formats, converted a container at a time.
#pragma once

#include <cstdint>

#include "format/output.h"
#include "tree/set.h"

namespace ist::format {

// How Roaring's unsigned values stand for members.
enum class RoaringKeys : std::uint8_t { kUnsigned32, kSigned32, kSigned64 };

// Checks all of it. Throws kBadBinary or kLimit.
Set read_roaring(Bytes bytes, RoaringKeys keys);

// The bytes depend on the members alone. Throws kOutOfRange or kLimit.
void write_roaring(const Set& set, RoaringKeys keys, Allocate allocate);

}  // namespace ist::format
