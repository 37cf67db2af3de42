// Encoded pairs are kPairsVersion and two lists: the entries of positive weight, and the others.
//
//   varint  how many entries; the list ends here if there is none
//   varint  how many different ids
//   column  those ids
//   column  for each of them, how many entries up to its last one repeat an id
//   column  the value of each entry
//   column  the weight of each entry
//
// A column is its least number as a zigzag-coded varint, a byte with a width, and each number's
// distance from the least, bit-packed at that width.
#include "tally/pair_tally.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "map/kernels.h"
#include "parallel/cancel.h"
#include "sort/sort.h"
#include "tally/encoded_tally.h"

namespace ist {
namespace {

constexpr Byte kPairsVersion = 1;
constexpr std::size_t kLeastVectorSorted = 64;

bool precedes(const PairEntry& a, const PairEntry& b) { return sort_key(a) < sort_key(b); }

// Sums the neighbours that are the same pair.
void join_repeats(PairTally& sorted) {
  std::size_t kept = 0;
  for (const PairEntry& entry : sorted) {
    if (kept > 0 && sort_key(sorted[kept - 1]) == sort_key(entry)) {
      sorted[kept - 1].weight = advance(sorted[kept - 1].weight, entry.weight);
    } else {
      sorted[kept++] = entry;
    }
    kept -= sorted[kept - 1].weight == 0;
  }
  sorted.resize(kept);
}

Run bounds_of(std::span<const PairEntry> entries, Key PairEntry::*field) {
  const auto [least, most] = std::ranges::minmax(entries, {}, field);
  return {least.*field, most.*field};
}

// The leading bits of each pair share a key with its position, so that vectors can sort them.
PairTally sorted_by_vectors(std::span<const PairEntry> entries) {
  const Run ids = bounds_of(entries, &PairEntry::id);
  const Run values = bounds_of(entries, &PairEntry::value);
  const unsigned value_bits = width_of(distance(values.first, values.last));
  const unsigned position_bits = width_of(entries.size());
  const unsigned all_bits = width_of(distance(ids.first, ids.last)) + value_bits + position_bits;
  const unsigned dropped_bits = all_bits - std::min(all_bits, 63U);
  const Buffer<Key> order(entries.size());
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const unsigned __int128 id = distance(ids.first, entries[i].id);
    const auto pair = id << value_bits | distance(values.first, entries[i].value);
    order[i] = static_cast<Key>(pair >> dropped_bits << position_bits | i);
  }
  parallel::sort_keeping_repeats(order);
  parallel::poll_cancel();
  PairTally sorted;
  sorted.reserve(entries.size());
  for (const Key packed : order) sorted.push_back(entries[packed & low_bits(position_bits)]);
  for (std::size_t first = 0, end = 1; dropped_bits > 0 && first < sorted.size(); first = end++) {
    while (end < sorted.size() && order[end] >> position_bits == order[first] >> position_bits)
      ++end;
    const std::span<PairEntry> ties(&sorted[first], end - first);
    if (ties.size() < kLeastVectorSorted) {
      std::ranges::sort(ties, precedes);
    } else {
      // They differ in fewer bits, so this ends.
      std::ranges::copy(sorted_by_vectors(ties), ties.begin());
    }
  }
  return sorted;
}

void put_column(Vector<Byte>& out, Vector<Key>& numbers) {
  const std::size_t count = numbers.size();
  numbers.resize(count + kSlack<Key>);
  auto* offsets = reinterpret_cast<std::uint64_t*>(numbers.data());
  const Key least = map_kernels().bounds(numbers.data(), count).first;
  const unsigned width = width_of(map_kernels().to_offsets(numbers.data(), count, least, offsets));
  append_varint(out, zigzag(least));
  out.push_back(static_cast<Byte>(width));
  append_packed(out, {offsets, count}, width);
}

void put_list(Vector<Byte>& out, std::span<const PairEntry> entries, bool is_positive) {
  const auto belongs = [&](const PairEntry& entry) { return (entry.weight > 0) == is_positive; };
  const std::size_t count = std::ranges::count_if(entries, belongs);
  append_varint(out, count);
  if (count == 0) return;
  Vector<Key> columns[4];
  for (Vector<Key>& column : columns) column.reserve(count + kSlack<Key>);
  auto& [ids, repeats, values, weights] = columns;
  for (const PairEntry& entry : entries) {
    if (!belongs(entry)) continue;
    if (ids.empty() || ids.back() != entry.id) {
      ids.push_back(entry.id);
      repeats.push_back(0);
    }
    values.push_back(entry.value);
    weights.push_back(entry.weight);
    repeats.back() = static_cast<Key>(values.size() - ids.size());
  }
  append_varint(out, ids.size());
  for (Vector<Key>& column : columns) put_column(out, column);
}

}  // namespace

PairTally tally_of_pairs(std::span<const PairEntry> entries) {
  PairTally tally;
  if (entries.size() >= kLeastVectorSorted) {
    tally = sorted_by_vectors(entries);
  } else {
    tally.assign(entries.begin(), entries.end());
    std::ranges::sort(tally, precedes);
  }
  join_repeats(tally);
  return tally;
}

PairTally add_pair_tallies(PairTally a, PairTally b) {
  if (a.empty()) return b;
  if (b.empty()) return a;
  if (precedes(b.back(), a.front())) a.swap(b);
  if (precedes(a.back(), b.front())) {
    a.insert(a.end(), b.begin(), b.end());
    return a;
  }
  PairTally sum(a.size() + b.size());
  std::ranges::merge(a, b, sum.begin(), precedes);
  join_repeats(sum);
  return sum;
}

Vector<Byte> encode_pairs(std::span<const PairEntry> entries) {
  IST_ASSERT(!entries.empty() && entries.size() <= kMostEncodedEntries);
  IST_ASSERT(std::ranges::is_sorted(entries, precedes));
  Vector<Byte> out = {kPairsVersion};
  put_list(out, entries, true);
  put_list(out, entries, false);
  return out;
}

// Splits the terms where half of the bytes lie on each side, so that large ones are copied least.
PairTally sum_of_pairs(std::span<const Bytes> encoded) {
  parallel::poll_cancel();
  if (encoded.empty()) return {};
  if (encoded.size() == 1) {
    const EncodedPairs pairs = EncodedPairs::of(encoded.front());
    return add_pair_tallies(pairs.added.entries(), pairs.removed.entries());
  }
  std::size_t bytes = 0;
  for (const Bytes term : encoded) bytes += term.size();
  std::size_t half = 1;
  for (std::size_t taken = encoded.front().size();
       half + 1 < encoded.size() && 2 * taken + encoded[half].size() < bytes; ++half) {
    taken += encoded[half].size();
  }
  return add_pair_tallies(sum_of_pairs(encoded.first(half)), sum_of_pairs(encoded.subspan(half)));
}

PairList::Column::Column(ByteReader& reader, std::size_t count)
    : base(unzigzag(reader.varint())), width(reader.byte()), offsets(reader.rest()) {
  expect_intact(width <= 64, "a tally's numbers are too wide");
  reader.take(packed_bytes(count, width));
}

PairList::PairList(ByteReader& reader) : size_(reader.varint()) {
  if (size_ == 0) return;
  id_count_ = reader.varint();
  expect_intact(id_count_ >= 1 && id_count_ <= size_ && size_ <= kMostEncodedEntries,
                "a tally's list is impossible");
  ids_ = Column(reader, id_count_);
  repeats_ = Column(reader, id_count_);
  values_ = Column(reader, size_);
  weights_ = Column(reader, size_);
}

PairList::Stretch PairList::stretch_of(std::size_t number) const {
  IST_ASSERT(number < id_count_);
  const Stretch stretch = {number == 0 ? 0 : number + repeats_[number - 1],
                           number + 1 + repeats_[number]};
  expect_intact(stretch.begin < stretch.end && stretch.end <= size_,
                "a tally's values do not match its ids");
  return stretch;
}

PairTally PairList::entries() const {
  PairTally tally;
  tally.reserve(size_);
  for (std::size_t number = 0; number < id_count_; ++number) {
    const Key its_id = id(number);
    for (auto [at, end] = stretch_of(number); at < end; ++at) {
      const PairEntry entry = {its_id, value(at), weight(at)};
      expect_intact(entry.weight != 0 && (tally.empty() || precedes(tally.back(), entry)),
                    "a tally's pairs are out of order");
      tally.push_back(entry);
    }
  }
  return tally;
}

EncodedPairs EncodedPairs::of(Bytes bytes) {
  ByteReader reader(bytes);
  expect_intact(reader.byte() == kPairsVersion, "a tally has an unknown version");
  const EncodedPairs pairs = {PairList(reader), PairList(reader)};
  expect_intact(reader.left() == 0, "a tally has spare bytes");
  return pairs;
}

}  // namespace ist
