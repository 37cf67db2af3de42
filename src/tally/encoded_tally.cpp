// An encoded tally starts with kTallyVersion, and a byte that has the size of one weight, plus
// kIsList for the first of its two forms. Weights are little-endian two's complement.
//
// A list is quick to write and to add up. It serves for a few entries, and for any with a negative
// weight, which are changes that a reader must look at one by one:
//
//   varint  how many entries
//   varint  the first id, zigzag-coded
//   byte    the bits of one gap
//   ...     for each later id, its gap from the one before, bit-packed
//   ...     the weight of each
//
// The other form is small, and a reader uses its ids as they are stored:
//
//   varint  size, and then the set of all ids, in the stored format
//   varint  size, and then the set of ids whose weight is not 1; size 0 if there is none
//   ...     the weight of each of those
#include "tally/encoded_tally.h"

#include "base/assert.h"
#include "batch/batch.h"
#include "leaf/bit_packing.h"
#include "leaf/kernels/kernels.h"
#include "set/members.h"
#include "tree/builder.h"
#include "tree/search.h"
#include "tree/stored_form.h"

namespace ist {
namespace {

constexpr Byte kTallyVersion = 1;
constexpr Byte kIsList = 0x80;
constexpr std::size_t kAlwaysListed = 64;

using Gap = std::uint64_t;
using Gaps = ShortBuffer<Gap, kAlwaysListed + kSlack<Gap>>;

Vector<Key> members_of(const Set& set) {
  Vector<Key> members;
  if (set.empty()) return members;
  members.reserve(set.cardinality());
  KeyReader reader(set);
  for (auto keys = reader.next(); !keys.empty(); keys = reader.next()) {
    members.insert(members.end(), keys.begin(), keys.end());
  }
  return members;
}

void append_varint(Vector<Byte>& out, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7) out.push_back(static_cast<Byte>(value | 0x80));
  out.push_back(static_cast<Byte>(value));
}

void put_list(Vector<Byte>& out, std::span<const TallyEntry> entries) {
  const std::size_t count = entries.size() - 1;
  const Gaps gaps(count + kSlack<Gap>);
  Gap any_bits = 0;
  for (std::size_t i = 0; i < count; ++i)
    any_bits |= gaps[i] = distance(entries[i].id, entries[i + 1].id);
  const unsigned bits = width_of(any_bits);
  append_varint(out, entries.size());
  append_varint(out, zigzag(entries.front().id));
  out.push_back(static_cast<Byte>(bits));
  const std::size_t start = out.size();
  out.resize(start + packed_bytes(count, bits) + kVectorBytes);
  pack_kernels<Gap>().pack(gaps.data(), count, 0, bits, out.data() + start);
  out.resize(out.size() - kVectorBytes);
}

void put_set(Vector<Byte>& out, std::span<const Key> keys) {
  if (keys.empty()) return out.push_back(0);
  const StoredForm form(build_from_sorted(keys));
  append_varint(out, form.size());
  out.resize(out.size() + form.size());
  form.write(out.data() + out.size() - form.size());
}

void put_sets(Vector<Byte>& out, std::span<const TallyEntry> entries) {
  Vector<Key> ids;
  Vector<Key> weighted_ids;
  ids.reserve(entries.size());
  for (const auto& [id, weight] : entries) {
    ids.push_back(id);
    if (weight != 1) weighted_ids.push_back(id);
  }
  put_set(out, ids);
  put_set(out, weighted_ids);
}

Set take_set(ByteReader& reader) {
  const std::uint64_t size = reader.varint();
  if (size == 0) return {};
  Set set = Set::borrow({reader.take(size), size});
  expect_intact(set.cardinality() <= kMostEncodedEntries, "a tally has too many ids");
  return set;
}

}  // namespace

Vector<Byte> encode_tally(std::span<const TallyEntry> entries) {
  IST_ASSERT(!entries.empty() && entries.size() <= kMostEncodedEntries);
  IST_ASSERT(ascends_strictly(entries, &TallyEntry::id));
  Weight magnitudes = 0;
  bool is_list = entries.size() <= kAlwaysListed;
  for (const auto& [id, weight] : entries) {
    magnitudes |= weight < 0 ? ~weight : weight;
    is_list = is_list || weight < 0;
  }
  std::size_t width = 1;
  while (magnitudes >> (8 * width - 1) != 0) ++width;

  Vector<Byte> out;
  out.reserve(2 * kVectorBytes + 3 * entries.size());
  out.push_back(kTallyVersion);
  out.push_back(static_cast<Byte>(width | (is_list ? kIsList : 0)));
  is_list ? put_list(out, entries) : put_sets(out, entries);
  for (const TallyEntry& entry : entries) {
    if (entry.weight == 1 && !is_list) continue;
    for (std::size_t i = 0; i < width; ++i) out.push_back(static_cast<Byte>(entry.weight >> 8 * i));
  }
  return out;
}

EncodedTally::EncodedTally(Bytes bytes) {
  ByteReader reader(bytes);
  expect_intact(reader.byte() == kTallyVersion, "a tally has an unknown version");
  const Byte flags = reader.byte();
  width_ = flags & ~kIsList;
  if ((flags & kIsList) != 0) {
    size_ = weight_count_ = reader.varint();
    first_id_ = unzigzag(reader.varint());
    gap_bits_ = reader.byte();
    expect_intact(size_ >= 1 && size_ <= kMostEncodedEntries && gap_bits_ <= 64,
                  "a tally's list is impossible");
    gaps_ = reader.rest();
    reader.take(packed_bytes(size_ - 1, gap_bits_));
  } else {
    ids_ = take_set(reader);
    weighted_ids_ = take_set(reader);
    size_ = ids_.cardinality();
    weight_count_ = weighted_ids_.cardinality();
  }
  expect_intact(size_ >= 1 && width_ >= 1 && width_ <= sizeof(Weight) &&
                    width_ * weight_count_ == reader.left(),
                "a tally's weights do not match its ids");
  weights_ = reader.rest().data();
}

inline Weight EncodedTally::weight_at(std::size_t position) const {
  expect_intact(position < weight_count_, "a tally has too few weights");
  const Byte* bytes = weights_ + position * width_;
  Weight weight =
      static_cast<std::int8_t>(bytes[width_ - 1]);  // NOLINT(bugprone-signed-char-misuse)
  for (std::size_t i = width_ - 1; i-- > 0;) weight = weight << 8 | bytes[i];
  return weight;
}

void EncodedTally::add_weights_to(std::span<const Key> ids, std::span<PlainWeight> sums,
                                  bool has_all) const {
  IST_ASSERT(!is_list() && ids.size() == sums.size());
  const ShortBuffer<bool, 256> is_member(ids.size());
  const ShortBuffer<bool, 256> is_weighted(ids.size());
  if (!has_all) batched_contains(ids_, ids, is_member.data());
  batched_contains(weighted_ids_, ids, is_weighted.data());
  for (std::size_t i = 0; i < ids.size(); ++i) {
    if (sums[i] < -1 && is_weighted[i]) {
      sums[i] = add_weights(sums[i], weight_at(rank(weighted_ids_, ids[i]) - 1));
    } else {
      // A weight other than 1 is at least 2, which lifts a sum of -1 above zero.
      sums[i] = add_weights(sums[i], int{has_all || is_member[i]} + int{is_weighted[i]});
    }
  }
}

Tally EncodedTally::entries_of_list() const {
  const Gaps gaps(size_ + kSlack<Gap>);
  gaps[0] = 0;
  unpack_kernels<Gap>().unpack(gaps_, size_ - 1, gap_bits_, gaps.data() + 1);
  Tally tally(size_);
  Key id = first_id_;
  for (std::size_t i = 0; i < tally.size(); ++i) {
    id = advance(id, gaps[i]);
    expect_intact(i == 0 || id > tally[i - 1].id, "a tally's ids are out of order");
    tally[i] = {id, weight_at(i)};
  }
  return tally;
}

Tally EncodedTally::entries_of_sets() const {
  const Vector<Key> weighted = members_of(weighted_ids_);
  Tally tally;
  tally.reserve(size_);
  std::size_t next = 0;
  for (const Key id : members_of(ids_)) {
    const bool is_weighted = next < weighted.size() && weighted[next] == id;
    tally.push_back({id, is_weighted ? weight_at(next++) : 1});
  }
  return tally;
}

}  // namespace ist
