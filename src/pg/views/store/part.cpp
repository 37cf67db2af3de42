// Every number is a varint, and zigzag-coded if it has a sign.
//
//   head  rows, pending, tier, entries, first id, last id; the first and the last value if the tier
//         has kHasValues added; and for each tally that has entries: its number, its size, and its
//         bytes if they are few
//   body  the other tallies, in the same order
//   log   rows, pending; and for each entry: its tally's number with a Weighting in the low two
//         bits, its id, and its weight if that is neither 1 nor -1, or a pair's value and weight.
//         The newest entries come first, since the WAL of an update leaves out a common tail.
#include "pg/views/store/part.h"

#include <algorithm>
#include <limits>

namespace ist::pg::views {
namespace {

constexpr std::size_t kMostBytesInHead = 24;
constexpr std::uint64_t kHasValues = 1 << 20;

enum Weighting : std::uint8_t { kPlusOne, kMinusOne, kGiven, kPair };
constexpr unsigned kWeightingBits = 2;
constexpr std::size_t kUsualEntryBytes = 4;

void append(Vector<Byte>& out, std::initializer_list<std::uint64_t> numbers) {
  for (const std::uint64_t number : numbers) {
    Byte bytes[kMaxVarintBytes];
    out.insert(out.end(), bytes, put_varint(bytes, number));
  }
}

void append(Log& out, std::initializer_list<std::uint64_t> numbers) {
  for (const std::uint64_t number : numbers) {
    out.size = put_varint(out.data + out.size, number) - out.data;
  }
}

std::int64_t signed_varint(ByteReader& reader) { return unzigzag(reader.varint()); }

PartHeader take_header(ByteReader& reader) {
  PartHeader header = {};
  header.rows = signed_varint(reader);
  header.pending = signed_varint(reader);
  const std::uint64_t tier = reader.varint();
  header.tier = static_cast<std::int32_t>(tier & ~kHasValues);
  header.entries = static_cast<std::int32_t>(reader.varint());
  const Key first_id = signed_varint(reader);
  const Key last_id = signed_varint(reader);
  const auto value = [&] { return (tier & kHasValues) != 0 ? signed_varint(reader) : kMinKey; };
  header.first = sort_key(first_id, value());
  header.last = sort_key(last_id, value());
  expect_intact(header.tier > 0 && header.entries >= 0, "a part has an impossible size");
  return header;
}

PartHeader take_log_header(ByteReader& reader) {
  PartHeader header = {.first = kFirstSortKey, .last = kLastSortKey};
  header.rows = signed_varint(reader);
  header.pending = signed_varint(reader);
  expect_intact(header.pending > 0 && reader.left() <= kLogBytes, "a log has an impossible size");
  header.entries = static_cast<std::int32_t>(reader.left() / kUsualEntryBytes);
  return header;
}

}  // namespace

std::size_t Change::entries() const {
  std::size_t count = 0;
  for (const Tally& tally : tallies) count += tally.size();
  for (const PairTally& tally : pairs) count += tally.size();
  return count;
}

FoldedBytes encode_part(const PartHeader& header, std::span<const Vector<Byte>> tallies) {
  FoldedBytes part;
  const bool has_values = value_in(header.first) != kMinKey || value_in(header.last) != kMinKey;
  append(part.head,
         {zigzag(header.rows), zigzag(header.pending), header.tier + (has_values ? kHasValues : 0),
          static_cast<std::uint64_t>(header.entries), zigzag(id_in(header.first)),
          zigzag(id_in(header.last))});
  if (has_values)
    append(part.head, {zigzag(value_in(header.first)), zigzag(value_in(header.last))});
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

bool make_log(const Change& change, Log& out) {
  out.size = 0;
  append(out, {zigzag(change.rows), zigzag(change.pending)});
  for (std::size_t i = 0; i < change.tallies.size(); ++i) {
    for (const auto& [id, weight] : change.tallies[i]) {
      if (out.size > kLogBytes || weight != static_cast<std::int64_t>(weight)) return false;
      const Weighting weighting = weight == 1 ? kPlusOne : (weight == -1 ? kMinusOne : kGiven);
      append(out, {i << kWeightingBits | weighting, zigzag(id)});
      if (weighting == kGiven) append(out, {zigzag(static_cast<std::int64_t>(weight))});
    }
  }
  for (std::size_t i = 0; i < change.pairs.size(); ++i) {
    for (const auto& [id, value, weight] : change.pairs[i]) {
      if (out.size > kLogBytes) return false;
      append(out, {i << kWeightingBits | kPair, zigzag(id), zigzag(value), zigzag(weight)});
    }
  }
  return out.size <= kLogBytes;
}

bool join_logs(Bytes newer, Bytes older, Log& out) {
  ByteReader readers[] = {ByteReader(newer), ByteReader(older)};
  const PartHeader a = take_log_header(readers[0]);
  const PartHeader b = take_log_header(readers[1]);
  out.size = 0;
  append(out, {zigzag(a.rows + b.rows), zigzag(a.pending + b.pending)});
  for (const ByteReader& reader : readers) {
    if (out.size + reader.left() > kLogBytes) return false;
    out.size = std::ranges::copy(reader.rest(), out.data + out.size).out - out.data;
  }
  return true;
}

PartHeader header_of_log(Bytes log) {
  ByteReader reader(log);
  return take_log_header(reader);
}

void for_each_logged(Bytes log, std::size_t tally_count,
                     FunctionRef<void(std::size_t, Key, std::int64_t)> visit,
                     FunctionRef<void(std::size_t, const PairEntry&)> visit_pair) {
  ByteReader reader(log);
  take_log_header(reader);
  while (reader.left() > 0) {
    const std::uint64_t code = reader.varint();
    const Key id = signed_varint(reader);
    const std::uint64_t weighting = code % (1U << kWeightingBits);
    const std::int64_t one = weighting == kPlusOne ? 1 : -1;
    expect_intact(code >> kWeightingBits < tally_count, "a log has an impossible tally");
    if (weighting == kPair) {
      visit_pair(code >> kWeightingBits, {id, signed_varint(reader), signed_varint(reader)});
    } else {
      visit(code >> kWeightingBits, id, weighting == kGiven ? signed_varint(reader) : one);
    }
  }
}

}  // namespace ist::pg::views
