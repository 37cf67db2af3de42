// The text forms, which docs/formats.md specifies.
#pragma once

#include <cstdint>
#include <string_view>

#include "format/output.h"
#include "map/map.h"
#include "tree/set.h"

namespace ist::format {

// A larger set or map is printed in the compact form.
inline constexpr std::uint64_t kMaxListedMembers = std::uint64_t{1} << 24;

// A list or the compact form. Throws kBadText, kOutOfRange, kNullMember or kLimit.
Set read_text(std::string_view text);
Map read_map_text(std::string_view text);

// One whole number, with white space around it at most. Throws kBadText or kOutOfRange.
Key read_member(std::string_view text);
// The same for a key or a value of a map.
Key read_map_number(std::string_view text);

// Returns the length, which may be less than was allocated. Writes no terminator.
std::size_t write_text(const Set& set, Allocate allocate);
std::size_t write_text(const Map& map, Allocate allocate);

// Whether write_text() gives a list of more than `length` bytes.
bool has_list_longer_than(const Set& set, std::size_t length);
bool has_list_longer_than(const Map& map, std::size_t length);

// Like write_text(), but compact wherever that is shorter than the list.
std::size_t write_shortest_text(const Set& set, Allocate allocate);
std::size_t write_shortest_text(const Map& map, Allocate allocate);

// For people: {1..5,9}. Throws kLimit.
void write_folded_text(const Set& set, Allocate allocate);

}  // namespace ist::format
