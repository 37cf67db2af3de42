#include "map/map_leaf.h"

#include <algorithm>

#include "leaf/codec/array.h"
#include "leaf/codec/decode.h"
#include "leaf/codec/lookup.h"
#include "leaf/write/list_writer.h"

namespace ist {
namespace {

using Word = std::uint64_t;

constexpr const char* kTooManyEntries = "a leaf has too many entries";
constexpr const char* kWrongGroups = "a leaf's groups do not match its count";

// Leaves decode to unsigned offsets from a base. With the base 0, an offset has the key's own bits.
Word* as_offsets(Key* keys) { return reinterpret_cast<Word*>(keys); }

void list_keys(const Leaf& leaf, Word* keys) {
  if (leaf.encoding == Encoding::kBitmap) {
    bitmap_kernels<Word>().extract_keys(checked_words(leaf), leaf.words(), word_start(leaf.first),
                                        keys);
  } else if (leaf.encoding == Encoding::kRuns) {
    Scratch<Word, kMaxLeafRuns> firsts;
    Scratch<Word, kMaxLeafRuns> lasts;
    decode_runs(leaf, 0, firsts, lasts);
    expand_runs<Word>({firsts, lasts, leaf.entries}, keys);
  } else if (leaf.encoding == Encoding::kArray) {
    DecodedArray array;
    array.decode(leaf);
    array.write_offsets(0, leaf.entries, static_cast<Word>(block_start(leaf.first)), keys);
  } else {
    decode_keys(leaf, 0, keys);
  }
}

// Writes at most kMaxMapEntries runs, which may touch.
std::size_t list_runs(const Leaf& leaf, Word* firsts, Word* lasts) {
  if (leaf.encoding == Encoding::kRuns) {
    decode_runs(leaf, 0, firsts, lasts);
    return leaf.entries;
  }
  if (leaf.encoding == Encoding::kPacked) {
    decode_keys(leaf, 0, firsts);
    std::copy_n(firsts, leaf.entries, lasts);
    return leaf.entries;
  }
  const BitmapKernels<Word>& kernels = bitmap_kernels<Word>();
  Word aligned[kMaxLeafWords];
  std::memcpy(aligned, checked_words(leaf), leaf.words() * sizeof(Word));
  static_assert(kMaxMapEntries <= kMostExtractedRuns);
  expect_intact(kernels.count_runs({aligned, leaf.words()}, kMaxMapEntries + 1) <= kMaxMapEntries,
                kTooManyEntries);
  return kernels.extract_runs(leaf.body().data(), leaf.words(), word_start(leaf.first), firsts,
                              lasts);
}

}  // namespace

MapLeaf MapLeaf::leading(Bytes bytes) {
  bytes = bytes.first(std::min(bytes.size(), kMaxLeafBytes));
  MapLeaf leaf;
  leaf.keys = parse_leading_leaf(bytes);
  ByteReader reader(bytes.subspan(leaf.keys.size));
  const std::uint64_t groups = reader.varint();
  leaf.grouped = groups != 0;
  const std::uint64_t values = leaf.grouped ? groups : leaf.keys.members;
  expect_intact(values <= kMaxMapEntries, kTooManyEntries);
  leaf.values = StoredNumbers(reader, values);
  if (leaf.grouped) leaf.group_sizes = StoredNumbers(reader, groups - 1);
  leaf.size = bytes.size() - reader.left();
  return leaf;
}

MapLeaf MapLeaf::of(const Leaf& leaf) {
  const MapLeaf parts = leading(leaf.bytes());
  expect_intact(parts.size == leaf.size, "a leaf has spare bytes");
  return parts;
}

void MapLeaf::decode_group_sizes(Value* sizes) const {
  group_sizes.decode(sizes);
  auto left = static_cast<Value>(keys.members);
  for (const Value group_size : std::span(sizes, group_sizes.count())) {
    expect_intact(group_size > 0 && group_size < left, kWrongGroups);
    left -= group_size;
  }
  sizes[group_sizes.count()] = left;
}

std::optional<Value> MapLeaf::find(Key key) const {
  if (!leaf_contains(keys, key)) return std::nullopt;
  std::uint64_t position = leaf_rank(keys, key) - 1;
  expect_intact(position < keys.members, "a leaf's members do not match its count");
  if (!grouped) return values[position];
  Scratch<Value, kMaxMapEntries> sizes;
  decode_group_sizes(sizes);
  std::size_t group = 0;
  for (; position >= static_cast<std::uint64_t>(sizes[group]); ++group) position -= sizes[group];
  return values[group];
}

// Most leaves are far from the limit, and a sum of many maps has one of these for each.
void DecodedLeaf::reserve(std::uint64_t entries) {
  static_assert(kMaxMapEntries <= kMaxArrayKeys);
  const std::size_t room = entries <= 64             ? 64
                           : entries <= kMaxLeafKeys ? kMaxLeafKeys
                                                     : kMaxArrayKeys;
  if (arrays_.size() < 3 * (room + kSlack<Key>)) arrays_ = Buffer<Key>(3 * (room + kSlack<Key>));
}

void DecodedLeaf::open(const Leaf& leaf) {
  leaf_ = MapLeaf::of(leaf);
  value_of_members_.reset();
  has_runs_ = keys_decoded_ = values_decoded_ = leaf_.grouped;
  if (leaf_.grouped) return decode_groups();
  count_ = leaf.members;
  reserve(count_);
}

// An entry ends where its run of keys does, or its group.
void DecodedLeaf::decode_groups() {
  Scratch<Word, kMaxMapEntries> run_firsts;
  Scratch<Word, kMaxMapEntries> run_lasts;
  Scratch<Value, kMaxMapEntries> sizes;
  Scratch<Value, kMaxMapEntries> group_values;
  const std::size_t runs = list_runs(leaf_.keys, run_firsts, run_lasts);
  leaf_.decode_group_sizes(sizes);
  leaf_.values.decode(group_values);
  reserve(runs + leaf_.values.count());

  Word* firsts = as_offsets(array(0));
  Word* lasts = as_offsets(array(1));
  Value* values = array(2);
  std::size_t count = 0;
  for (std::size_t run = 0, group = 0; run < runs; ++count) {
    expect_intact(count < kMaxMapEntries, kTooManyEntries);
    const Word steps = std::min<Word>(run_lasts[run] - run_firsts[run], sizes[group] - 1);
    firsts[count] = run_firsts[run];
    lasts[count] = run_firsts[run] + steps;
    values[count] = group_values[group];
    run_firsts[run] = lasts[count] + 1;
    run += lasts[count] == run_lasts[run];
    sizes[group] -= static_cast<Value>(steps + 1);
    group += sizes[group] == 0;
  }
  count_ = count;
}

Key DecodedLeaf::open_members(const Leaf& leaf, Key from, Value value) {
  value_of_members_ = value;
  keys_decoded_ = true;
  values_decoded_ = false;
  has_runs_ = leaf.encoding == Encoding::kRuns;
  count_ = leaf.entries;
  reserve(leaf.encoding == Encoding::kBitmap ? kMaxArrayKeys : count_);
  if (has_runs_) {
    decode_runs(leaf, 0, as_offsets(array(0)), as_offsets(array(1)));
  } else if (leaf.encoding != Encoding::kBitmap) {
    list_keys(leaf, as_offsets(array(0)));
  } else {
    const std::size_t skipped = distance(word_start(leaf.first), from) / 64;
    const std::size_t words = std::min(leaf.words() - skipped, kMaxArrayKeys / 64);
    const Byte* bits = skipped == 0 ? checked_words(leaf) : leaf.body().data();
    count_ = bitmap_kernels<Word>().extract_keys(bits + skipped * sizeof(Word), words,
                                                 word_start(from), as_offsets(array(0)));
    return std::min(leaf.last, advance(word_start(from), words * 64 - 1));
  }
  return leaf.last;
}

Key* DecodedLeaf::firsts() {
  if (!keys_decoded_) list_keys(leaf_.keys, as_offsets(array(0)));
  keys_decoded_ = true;
  return array(0);
}

const Value* DecodedLeaf::values() {
  if (values_decoded_) return array(2);
  if (value_of_members_) {
    std::fill_n(array(2), count_, *value_of_members_);
  } else {
    leaf_.values.decode(array(2));
  }
  values_decoded_ = true;
  return array(2);
}

void DecodedLeaf::gather_values(std::size_t start, std::span<const Index> indexes, Value* out) {
  if (!values_decoded_ && !value_of_members_ && leaf_.values.is_regular() &&
      4 * indexes.size() <= count_) {
    const StoredNumbers stored = leaf_.values;  // a copy, which stores to `out` cannot change
    for (const Index index : indexes) *out++ = stored[start + index];
    return;
  }
  const Value* all = values() + start;
  for (const Index index : indexes) *out++ = all[index];
}

void check_map_leaf(const Leaf& leaf) {
  const MapLeaf parts = MapLeaf::of(leaf);
  check_leaf(parts.keys);
  parts.values.check();
  parts.group_sizes.check();
  DecodedLeaf decoded;
  decoded.open(leaf);
  decoded.values();
}

}  // namespace ist
