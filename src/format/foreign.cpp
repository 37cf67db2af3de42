#include "format/foreign.h"

#include <algorithm>
#include <optional>

#include "format/binary.h"
#include "format/roaring_layout.h"

namespace ist::format {
namespace {

constexpr std::size_t kHeadLength = 40;

std::optional<std::uint32_t> word_at(Bytes bytes, std::size_t offset) {
  if (bytes.size() < offset + 4) return std::nullopt;
  return load<std::uint32_t>(bytes.data() + offset);
}

bool has_cookie(Bytes bytes, std::size_t offset) {
  const std::uint32_t cookie = word_at(bytes, offset).value_or(0);
  return cookie == roaring::kCookieWithoutRuns || (cookie & 0xFFFF) == roaring::kCookieWithRuns;
}

// A 64-bit count of buckets, and each bucket's 32-bit key before its bitmap.
bool is_roaring64(Bytes bytes) {
  if (word_at(bytes, 4) != 0U) return false;
  return word_at(bytes, 0) == 0U ? bytes.size() == 8 : has_cookie(bytes, 12);
}

// A flag for signed order, a 32-bit count of buckets, and each bucket's key before its bitmap.
bool is_java_legacy(Bytes bytes) { return has_cookie(bytes, 9) && bytes[0] <= 1; }

bool is_own_binary(Bytes bytes) {
  try {
    read_binary(bytes);
    return true;
  } catch (const Error&) {
    return false;
  }
}

bool is_text(Bytes bytes) {
  const Bytes head = bytes.first(std::min(bytes.size(), kHeadLength));
  return !head.empty() && std::ranges::all_of(head, [](Byte c) { return c >= ' ' && c <= '~'; });
}

const char* hint_for(ByteFormat expected, Bytes bytes) {
  if (is_roaring64(bytes)) {
    if (expected == ByteFormat::kRoaring64) return nullptr;
    return "This looks like a 64-bit Roaring bitmap. Read it with ist_from_roaring64.";
  }
  if (has_cookie(bytes, 0)) {
    if (expected == ByteFormat::kRoaring32) return nullptr;
    return "This looks like a 32-bit Roaring bitmap. Read it with ist_from_roaring, with "
           "signed => true if it comes from pg_roaringbitmap.";
  }
  if (expected != ByteFormat::kBinary && is_own_binary(bytes)) {
    return "This is the binary format of intset_ist. Cast it: bytes::intset_ist.";
  }
  if (is_java_legacy(bytes)) {
    return "This looks like the default format of Java's Roaring64NavigableMap. Write the bitmap "
           "with serializePortable(), and read that with ist_from_roaring64.";
  }
  if (is_text(bytes)) {
    return "These bytes look like text. A cast to bytea does not decode it: use "
           "decode(value, 'base64') or decode(value, 'hex'). Send a set's text as text.";
  }
  if (expected == ByteFormat::kBinary) return nullptr;
  return "Only the portable format of RoaringFormatSpec can be read.";
}

bool consists_of(std::string_view text, std::string_view characters) {
  return !text.empty() && text.find_first_not_of(characters) == std::string_view::npos;
}

bool is_uuid(std::string_view text) {
  return text.size() == 36 && std::ranges::count(text, '-') == 4 && text[8] == '-' &&
         consists_of(text, "0123456789abcdefABCDEF-");
}

}  // namespace

Set read_with_hint(ByteFormat expected, Bytes bytes, FunctionRef<Set()> read) {
  try {
    return read();
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kBadBinary || error.hint() != nullptr) throw;
    throw Error(error.kind(), error.what(), hint_for(expected, bytes));
  }
}

const char* hint_for_text(std::string_view text) {
  constexpr std::size_t kLongestNumber = 20;
  std::string_view head = text.substr(0, kHeadLength);
  head = head.substr(0, head.find_last_not_of(" \t\r\n") + 1);
  if (head.empty()) return "Write the empty set as {}.";
  if (head[0] == '[' || head[0] == '(') {
    return "Write a set as {1,5} or {1..5}. For a range, cast it: '[1,5]'::int8range::intset_ist. "
           "For a JSON list: '[1,5]'::jsonb::intset_ist.";
  }
  if (head.starts_with("\"{") || head.starts_with("'{") || head.starts_with("\"ist:")) {
    return "Remove the quotes around the set. To read a CSV file, give COPY the option FORMAT csv.";
  }
  if (head.starts_with("\\x")) {
    return "This looks like the text of a bytea. If it is from pg_roaringbitmap, read it with "
           "ist_from_roaring(value::bytea, signed => true) or ist_from_roaring64(value::bytea). "
           "For the binary format, cast it twice: value::bytea::intset_ist.";
  }
  const std::string_view magnitude = head.substr(head[0] == '-' || head[0] == '+' ? 1 : 0);
  if (magnitude.size() <= kLongestNumber && consists_of(magnitude, "0123456789")) {
    return "A quoted number or an untyped parameter beside a set is read as a set. For a member, "
           "cast it: $1::bigint. For a set of one member, write {1}.";
  }
  if (is_uuid(head)) return "Members are whole numbers. ist_id_from_uuid makes one from a UUID.";
  if (consists_of(head, "0123456789+-,. ")) {
    return "Put braces around the members: ('{' || list || '}')::intset_ist.";
  }
  return "Write a set as {1,2,3} or {1..3}.";
}

}  // namespace ist::format
