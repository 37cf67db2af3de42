#include "leaf/leaf.h"

#include "base/assert.h"

namespace ist {

Leaf parse_leaf(Bytes bytes) {
  expect_intact(bytes.size() <= kMaxLeafBytes, "a leaf is too large");
  ByteReader reader(bytes);
  const auto encoding = static_cast<Encoding>(reader.byte());
  const Key first = unzigzag(reader.varint());
  const std::uint64_t span = reader.varint();
  const std::uint64_t members = span == 0 ? 1 : reader.varint();
  const std::uint64_t entries = encoding == Encoding::kRuns ? reader.varint() : members;
  expect_intact(span <= distance(first, kMaxKey), "a leaf ends past the greatest bigint");
  expect_intact(members - 1 <= span && members <= kMaxMembers && (members > 1 || span == 0),
                "a leaf's count does not fit its bounds");
  const Leaf leaf{bytes.data(),
                  first,
                  advance(first, span),
                  members,
                  static_cast<std::uint16_t>(entries),
                  static_cast<std::uint16_t>(bytes.size()),
                  static_cast<std::uint8_t>(bytes.size() - reader.left()),
                  encoding};
  switch (encoding) {
    case Encoding::kPacked:
      expect_intact(entries <= kMaxLeafKeys, "a packed leaf has too many members");
      return leaf;
    case Encoding::kRuns:
      expect_intact(entries >= 1 && entries <= kMaxLeafRuns && entries <= members,
                    "a run leaf has too many runs, or none");
      return leaf;
    case Encoding::kBitmap:
      expect_intact(leaf.words() <= kMaxLeafWords && leaf.words() * 8 <= reader.left(),
                    "a bitmap leaf's words do not fit its bounds");
      return leaf;
    case Encoding::kArray:
      expect_intact(entries <= kMaxArrayKeys && leaf.blocks() <= kMaxArrayBlocks &&
                        (leaf.blocks() - 1 + entries) * sizeof(Low) == reader.left(),
                    "an array leaf's size does not fit its bounds and count");
      return leaf;
  }
  throw_damaged("a leaf has an unknown encoding");
}

Byte* put_leaf_header(Leaf& leaf, Byte* out) {
  IST_ASSERT(out == leaf.data && leaf.first <= leaf.last);
  *out++ = static_cast<Byte>(leaf.encoding);
  out = put_varint(put_varint(out, zigzag(leaf.first)), leaf.span());
  if (leaf.span() != 0) out = put_varint(out, leaf.members);
  if (leaf.encoding == Encoding::kRuns) out = put_varint(out, leaf.entries);
  leaf.header_size = static_cast<std::uint8_t>(out - leaf.data);
  return out;
}

const char* encoding_name(Encoding encoding) {
  if (encoding == Encoding::kPacked) return "packed";
  if (encoding == Encoding::kArray) return "array";
  return encoding == Encoding::kBitmap ? "bitmap" : "runs";
}

}  // namespace ist
