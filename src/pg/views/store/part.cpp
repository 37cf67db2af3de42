// Every number is a varint, and zigzag-coded if it has a sign.
//
//   head    tier, entries, first id, last id, pending, rows; and for each tally that has entries:
//           its number, its size, and its bytes if they are few
//   body    the other tallies, in the same order
//   record  rows, pending, how many entries; and for each: its tally's number with a Weighting in
//           the low two bits, its id, and its weight if that is neither 1 nor -1
#include "pg/views/store/part.h"

#include <limits>

namespace ist::pg::views {
namespace {

constexpr std::size_t kMostBytesInHead = 24;

enum Weighting : std::uint8_t { kPlusOne, kMinusOne, kGiven };
constexpr unsigned kWeightingBits = 2;

void append(Vector<Byte>& out, std::initializer_list<std::uint64_t> numbers) {
  for (const std::uint64_t number : numbers) {
    Byte bytes[kMaxVarintBytes];
    out.insert(out.end(), bytes, put_varint(bytes, number));
  }
}

std::int64_t signed_varint(ByteReader& reader) { return unzigzag(reader.varint()); }

PartHeader take_header(ByteReader& reader) {
  const auto size = [&] { return static_cast<std::int32_t>(reader.varint()); };
  // Braces evaluate from left to right.
  const PartHeader header = {size(),
                             size(),
                             signed_varint(reader),
                             signed_varint(reader),
                             signed_varint(reader),
                             signed_varint(reader)};
  expect_intact(header.tier > 0 && header.entries >= 0, "a part has an impossible size");
  return header;
}

template <class Visit>
PartHeader read_log(Bytes log, const Visit& visit) {
  PartHeader header = {0, 0, kMinKey, kMaxKey, 0, 0};
  for (ByteReader reader(log); reader.left() > 0;) {
    header.rows += signed_varint(reader);
    header.pending += signed_varint(reader);
    for (std::uint64_t left = reader.varint(); left > 0; --left, ++header.entries) {
      const std::uint64_t code = reader.varint();
      const Key id = signed_varint(reader);
      const std::uint64_t weighting = code % (1U << kWeightingBits);
      const std::int64_t one = weighting == kPlusOne ? 1 : -1;
      visit(code >> kWeightingBits, id, weighting == kGiven ? signed_varint(reader) : one);
    }
  }
  return header;
}

}  // namespace

FoldedBytes encode_part(const PartHeader& header, std::span<const Vector<Byte>> tallies) {
  FoldedBytes part;
  append(part.head, {static_cast<std::uint64_t>(header.tier),
                     static_cast<std::uint64_t>(header.entries), zigzag(header.first_id),
                     zigzag(header.last_id), zigzag(header.pending), zigzag(header.rows)});
  for (std::size_t i = 0; i < tallies.size(); ++i) {
    if (tallies[i].empty()) continue;
    append(part.head, {i, tallies[i].size()});
    Vector<Byte>& out = tallies[i].size() <= kMostBytesInHead ? part.head : part.body;
    out.insert(out.end(), tallies[i].begin(), tallies[i].end());
  }
  return part;
}

PartHeader header_of_folded(Bytes head) {
  ByteReader reader(head);
  return take_header(reader);
}

Bytes TallyPlace::in(Bytes body) const {
  if (!in_head.empty()) return in_head;
  expect_intact(offset <= body.size() && size <= body.size() - offset, "a part ends too early");
  return body.subspan(offset, size);
}

void for_each_tally(Bytes head, std::size_t tally_count,
                    FunctionRef<void(const TallyPlace&)> visit) {
  ByteReader reader(head);
  take_header(reader);
  for (std::size_t offset = 0; reader.left() > 0;) {
    const std::uint64_t tally = reader.varint();
    const std::uint64_t size = reader.varint();
    expect_intact(
        tally < tally_count && size > 0 && size <= std::numeric_limits<std::int32_t>::max(),
        "a part has an impossible tally");
    if (size <= kMostBytesInHead) {
      visit({tally, {reader.take(size), size}, 0, size});
    } else {
      visit({tally, {}, offset, size});
      offset += size;
    }
  }
}

std::optional<Vector<Byte>> log_record(const Change& change) {
  std::size_t entries = 0;
  for (const Tally& tally : change.tallies) entries += tally.size();
  if (2 * entries > kLogBytes) return std::nullopt;
  Vector<Byte> record;
  record.reserve(kLogBytes);
  append(record, {zigzag(change.rows), zigzag(change.pending), entries});
  for (std::size_t i = 0; i < change.tallies.size(); ++i) {
    for (const auto& [id, weight] : change.tallies[i]) {
      if (weight != static_cast<std::int64_t>(weight)) return std::nullopt;
      const Weighting weighting = weight == 1 ? kPlusOne : (weight == -1 ? kMinusOne : kGiven);
      append(record, {i << kWeightingBits | weighting, zigzag(id)});
      if (weighting == kGiven) append(record, {zigzag(static_cast<std::int64_t>(weight))});
    }
  }
  return record.size() <= kLogBytes ? std::optional(std::move(record)) : std::nullopt;
}

PartHeader header_of_log(Bytes log) {
  return read_log(log, [](std::size_t /*tally*/, Key /*id*/, std::int64_t /*weight*/) {});
}

void for_each_logged(Bytes log, std::size_t tally_count,
                     FunctionRef<void(std::size_t, Key, std::int64_t)> visit) {
  read_log(log, [&](std::size_t tally, Key id, std::int64_t weight) {
    expect_intact(tally < tally_count, "a log has an impossible tally");
    visit(tally, id, weight);
  });
}

}  // namespace ist::pg::views
