// An encoded tally starts with kTallyVersion, and a byte that has its form in the top two bits, and
// below them the size of one weight. Weights are little-endian two's complement.
//
// A list is quick to write and to add up:
//
//   varint  how many entries
//   varint  the first id, zigzag-coded
//   byte    the bits of one gap
//   ...     for each later id, its gap from the one before, bit-packed
//   ...     the weight of each
//
// The form of a set is small, and a reader uses its ids as they are stored:
//
//   varint  size, and then the set of all ids, in the stored format
//   varint  size, and then the set of ids whose weight is not 1; size 0 if there is none
//   ...     the weight of each of those
//
// The form of a map is the value itself:
//
//   varint  size, and then the map, in the stored format
#include "tally/encoded_tally.h"

#include "base/assert.h"
#include "batch/batch.h"
#include "leaf/bit_packing.h"
#include "leaf/kernels/kernels.h"
#include "map/builder.h"
#include "map/queries.h"
#include "map/reader.h"
#include "set/members.h"
#include "tree/builder.h"
#include "tree/search.h"
#include "tree/stored_form.h"

namespace ist {
namespace {

constexpr Byte kTallyVersion = 1;
constexpr Byte kIsList = 0x80;
constexpr Byte kIsMap = 0x40;
// A count or a sum has one entry, and is read most quickly from a list.
constexpr std::size_t kAlwaysListed = 1;

using Gap = std::uint64_t;
using Gaps = ShortBuffer<Gap, 256 + kSlack<Gap>>;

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
  append_packed(out, {gaps.data(), count}, bits);
}

void put_sets(Vector<Byte>& out, std::span<const TallyEntry> entries) {
  Vector<Key> ids;
  Vector<Key> weighted_ids;
  ids.reserve(entries.size());
  for (const auto& [id, weight] : entries) {
    ids.push_back(id);
    if (weight != 1) weighted_ids.push_back(id);
  }
  append_tree(out, build_from_sorted(ids));
  append_tree(out, build_from_sorted(weighted_ids));
}

void put_map(Vector<Byte>& out, std::span<const TallyEntry> entries) {
  const auto write = [&](std::size_t /*task*/, MapWriter& writer) {
    for (const auto& [id, weight] : entries) writer.add({id, id, static_cast<Value>(weight)});
  };
  append_tree(out, build_map(1, 4 * entries.size(), write).tree());
}

}  // namespace

Vector<Key> members_in_tally(const Set& set) {
  Vector<Key> members;
  if (set.empty()) return members;
  members.reserve(set.cardinality());
  KeyReader reader(set);
  for (auto keys = reader.next(); !keys.empty(); keys = reader.next()) {
    expect_intact(keys.size() <= members.capacity() - members.size(),
                  "a tally has more ids than it says");
    members.insert(members.end(), keys.begin(), keys.end());
  }
  return members;
}

void append_varint(Vector<Byte>& out, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7) out.push_back(static_cast<Byte>(value | 0x80));
  out.push_back(static_cast<Byte>(value));
}

void append_packed(Vector<Byte>& out, std::span<const std::uint64_t> numbers, unsigned width) {
  const std::size_t start = out.size();
  out.resize(start + packed_bytes(numbers.size(), width) + kVectorBytes);
  pack_kernels<Gap>().pack(numbers.data(), numbers.size(), 0, width, out.data() + start);
  out.resize(out.size() - kVectorBytes);
}

void append_tree(Vector<Byte>& out, const Set& tree) {
  if (tree.empty()) return out.push_back(0);
  const StoredForm form(tree);
  append_varint(out, form.size());
  out.resize(out.size() + form.size());
  form.write(out.data() + out.size() - form.size());
}

Set take_tree(ByteReader& reader, std::size_t& members) {
  members = 0;
  const std::uint64_t size = reader.varint();
  if (size == 0) return {};
  Set tree = Set::borrow({reader.take(size), size});
  members = tree.cardinality();
  expect_intact(members <= kMostEncodedEntries, "a tally has too many ids");
  return tree;
}

Vector<Byte> encode_tally(std::span<const TallyEntry> entries, TallyForm form) {
  IST_ASSERT(!entries.empty() && entries.size() <= kMostEncodedEntries);
  IST_ASSERT(ascends_strictly(entries, &TallyEntry::id));
  Weight magnitudes = 0;
  bool has_negative = false;
  for (const auto& [id, weight] : entries) {
    magnitudes |= weight < 0 ? ~weight : weight;
    has_negative = has_negative || weight < 0;
  }
  std::size_t width = 1;
  while (magnitudes >> (8 * width - 1) != 0) ++width;
  const bool fits = form == TallyForm::kMap ? width <= sizeof(Value) : !has_negative;
  const bool is_list = form == TallyForm::kList || !fits || entries.size() <= kAlwaysListed;

  Vector<Byte> out;
  out.reserve(2 * kVectorBytes + 3 * entries.size());
  out.push_back(kTallyVersion);
  if (!is_list && form == TallyForm::kMap) {
    out.push_back(kIsMap | sizeof(Value));
    put_map(out, entries);
    return out;
  }
  out.push_back(static_cast<Byte>(width | (is_list ? kIsList : 0)));
  is_list ? put_list(out, entries) : put_sets(out, entries);
  for (const TallyEntry& entry : entries) {
    if (entry.weight == 1 && !is_list) continue;
    for (std::size_t i = 0; i < width; ++i) out.push_back(static_cast<Byte>(entry.weight >> 8 * i));
  }
  return out;
}

void SplitEntries::add(std::span<const TallyEntry> entries) {
  for (const auto& [id, weight] : entries) {
    if (weight == 0) continue;
    (weight > 0 ? added : removed).push_back(id);
    const Weight rest = weight > 0 ? weight - 1 : weight + 1;
    if (rest != 0) excess.push_back({id, rest});
  }
}

EncodedTally::EncodedTally(Bytes bytes) {
  ByteReader reader(bytes);
  expect_intact(reader.byte() == kTallyVersion, "a tally has an unknown version");
  const Byte flags = reader.byte();
  if ((flags & kIsList) != 0) {
    form_ = TallyForm::kList;
    width_ = flags & ~kIsList;
    size_ = weight_count_ = reader.varint();
    first_id_ = unzigzag(reader.varint());
    gap_bits_ = reader.byte();
    expect_intact(size_ >= 1 && size_ <= kMostEncodedEntries && gap_bits_ <= 64,
                  "a tally's list is impossible");
    gaps_ = reader.rest();
    reader.take(packed_bytes(size_ - 1, gap_bits_));
  } else {
    form_ = (flags & kIsMap) != 0 ? TallyForm::kMap : TallyForm::kSet;
    width_ = flags & ~kIsMap;
    tree_ = take_tree(reader, size_);
    if (form_ == TallyForm::kSet) weighted_ids_ = take_tree(reader, weight_count_);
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
  IST_ASSERT(form_ == TallyForm::kSet && ids.size() == sums.size());
  const ShortBuffer<bool, 256> is_member(ids.size());
  const ShortBuffer<bool, 256> is_weighted(ids.size());
  if (!has_all) batched_contains(tree_, ids, is_member.data());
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

template <class Visit>
void EncodedTally::for_each_listed(const Visit& visit) const {
  const Gaps gaps(size_ + kSlack<Gap>);
  gaps[0] = 0;
  unpack_kernels<Gap>().unpack(gaps_, size_ - 1, gap_bits_, gaps.data() + 1);
  Key id = first_id_;
  for (std::size_t i = 0, count = size_; i < count; ++i) {
    id = advance(id, gaps[i]);
    visit(i, id);
  }
}

Tally EncodedTally::entries_of_set() const {
  const Vector<Key> weighted = members_in_tally(weighted_ids_);
  Tally tally;
  tally.reserve(size_);
  std::size_t next = 0;
  for (const Key id : members_in_tally(tree_)) {
    const bool is_weighted = next < weighted.size() && weighted[next] == id;
    tally.push_back({id, is_weighted ? weight_at(next++) : 1});
  }
  return tally;
}

Tally EncodedTally::entries_of_map() const {
  Tally tally;
  tally.reserve(size_);
  TreeReader reader{Map(tree_)};
  for (MapEntries runs = reader.next(); runs.count > 0; runs = reader.next()) {
    for (std::size_t i = 0; i < runs.count; ++i) {
      const MapEntry run = runs[i];
      expect_intact(run.keys() <= size_ - tally.size(), "a tally has more ids than it says");
      for (std::uint64_t n = 0; n < run.keys(); ++n) {
        tally.push_back({advance(run.first, n), run.value});
      }
    }
  }
  return tally;
}

Tally EncodedTally::entries() const {
  if (form_ == TallyForm::kSet) return entries_of_set();
  if (form_ == TallyForm::kMap) return entries_of_map();
  Tally tally(size_);
  for_each_listed([&](std::size_t i, Key id) {
    expect_intact(i == 0 || id > tally[i - 1].id, "a tally's ids are out of order");
    tally[i] = {id, weight_at(i)};
  });
  return tally;
}

void EncodedTally::split_into(SplitEntries& out) const {
  if (form_ != TallyForm::kList || width_ > 1) return out.add(entries());
  const std::size_t added_before = out.added.size();
  const std::size_t removed_before = out.removed.size();
  out.added.resize(added_before + size_);
  out.removed.resize(removed_before + size_);
  Key* added = out.added.data() + added_before;
  Key* removed = out.removed.data() + removed_before;
  for_each_listed([&, weights = weights_](std::size_t i, Key id) {
    const int weight = static_cast<std::int8_t>(weights[i]);  // NOLINT(bugprone-signed-char-misuse)
    // The sign cannot be predicted, so it takes no branch.
    *added = *removed = id;
    added += weight > 0;
    removed += weight < 0;
    if (weight * weight > 1) out.excess.push_back({id, weight > 0 ? weight - 1 : weight + 1});
  });
  out.added.resize(added - out.added.data());
  out.removed.resize(removed - out.removed.data());
}

Weight EncodedTally::weight_of(Key id) const {
  if (form_ == TallyForm::kMap) return find(Map(tree_), id).value_or(0);
  if (form_ == TallyForm::kSet) {
    if (contains(weighted_ids_, id)) return weight_at(rank(weighted_ids_, id) - 1);
    return contains(tree_, id) ? 1 : 0;
  }
  if (id <= first_id_) return id == first_id_ ? weight_at(0) : 0;
  Weight weight = 0;
  for_each_listed([&](std::size_t i, Key listed) {
    if (listed == id) weight = weight_at(i);
  });
  return weight;
}

}  // namespace ist
