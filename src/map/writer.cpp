#include "map/writer.h"

#include <algorithm>

#include "base/assert.h"
#include "leaf/write/writer.h"

namespace ist {
namespace {

constexpr std::size_t kArrayLength = kMaxMapEntries + kSlack<Key>;

bool continues(Key last, Value value, MapEntry next) {
  return distance(last, next.first) == 1 && value == next.value;
}

// In a smaller leaf, the headers would cost an entry more than a bit.
bool is_small(const Leaf& leaf) {
  const std::size_t least_members =
      leaf.encoding == Encoding::kPacked ? 3 * tuning.leaf_keys / 4 : 2 * tuning.leaf_keys;
  return leaf.members < least_members || leaf.size < tuning.leaf_keys / 4;
}

void encode_keys(MapEntries entries, LeafSink sink) {
  with_offsets_for({entries.firsts[0], entries.last()}, [&]<class T>(T /*offset*/, Key base) {
    LeafWriter<T> writer(base, sink);
    if (entries.are_keys()) {
      writer.add_keys({entries.firsts, entries.count});
    } else {
      Run runs[kMaxMapEntries];
      std::size_t count = 0;
      for (std::size_t i = 0; i < entries.count; ++i) {
        if (count == 0 || runs[count - 1].last + 1 != entries.firsts[i])
          runs[count++].first = entries.firsts[i];
        runs[count - 1].last = entries.lasts[i];
      }
      writer.add_runs({runs, count});
    }
    writer.finish();
  });
}

}  // namespace

MapWriter::MapWriter(LeafSink sink)
    : sink_(sink),
      arrays_(5 * kArrayLength),
      firsts_(arrays_.data()),
      lasts_(firsts_ + kArrayLength),
      values_(lasts_ + kArrayLength),
      spare_keys_(values_ + kArrayLength),
      spare_values_(spare_keys_ + kArrayLength) {}

void MapWriter::add_run(MapEntry entry) {
  if (!has_runs_) std::copy_n(firsts_, count_, lasts_);
  has_runs_ = true;
  if (count_ == 0 || !continues(lasts_[count_ - 1], values_[count_ - 1], entry)) {
    firsts_[count_] = entry.first;
    values_[count_++] = entry.value;
  }
  lasts_[count_ - 1] = entry.last;
}

void MapWriter::add(MapEntries entries) {
  while (entries.count > 0) {
    if (count_ == full_) make_room();
    const std::size_t taken = std::min(entries.count, full_ - count_);
    if (entries.are_keys() && !has_runs_) {
      std::copy_n(entries.firsts, taken, firsts_ + count_);
      std::copy_n(entries.values, taken, values_ + count_);
      count_ += taken;
    } else {
      for (std::size_t i = 0; i < taken; ++i) add(entries[i]);
    }
    entries = entries.skip(taken);
  }
}

void MapWriter::add(const Leaf& leaf) {
  if (is_small(leaf) || (count_ > 0 && count_ < fresh_ / 2)) {
    decoded_.open(leaf);
    return add(decoded_.entries());
  }
  finish();
  sink_.leaves.push_back(leaf);
}

void MapWriter::make_room() {
  find_runs();
  if (count_ > fresh_) write_first(fresh_);
}

void MapWriter::finish() {
  if (count_ == 0) return;
  find_runs();
  write_first(count_);
}

// Joins keys into runs, if a sample of them shows that an eighth of them may lie in one.
void MapWriter::find_runs() {
  constexpr std::size_t kStride = 8;
  if (!has_runs_) {
    std::size_t in_runs = 0;
    for (std::size_t i = kStride; i < count_; i += kStride) {
      if (distance(firsts_[i - kStride], firsts_[i]) != kStride) continue;
      if (std::equal(values_ + i - kStride, values_ + i, values_ + i - kStride + 1))
        in_runs += kStride;
    }
    if (8 * in_runs < count_) return;
  }
  const MapEntries entries = waiting();
  count_ = 0;
  has_runs_ = true;
  for (std::size_t i = 0; i < entries.count; ++i) add_run(entries[i]);
}

void MapWriter::write_first(std::size_t count) {
  const MapEntries entries = waiting().first(count);
  if (entries.are_keys() || is_smaller_in_groups(entries)) {
    write_leaves(entries);
  } else {
    write_key_by_key(entries);
  }
  count_ -= count;
  std::copy_n(firsts_ + count, count_, firsts_);
  std::copy_n(values_ + count, count_, values_);
  if (!has_runs_) return;
  std::copy_n(lasts_ + count, count_, lasts_);
  has_runs_ = !std::equal(firsts_, firsts_ + count_, lasts_);
}

// Puts the values and the sizes of the groups within a range of keys into the spare arrays.
std::size_t MapWriter::group_values(MapEntries runs, Run within) {
  std::size_t groups = 0;
  for (std::size_t i = 0; i < runs.count; ++i) {
    if (groups == 0 || spare_values_[groups - 1] != runs.values[i]) {
      spare_values_[groups] = runs.values[i];
      spare_keys_[groups++] = 0;
    }
    const std::uint64_t steps =
        distance(std::max(runs.firsts[i], within.first), std::min(runs.lasts[i], within.last));
    spare_keys_[groups - 1] = advance(spare_keys_[groups - 1], steps + 1);
  }
  return groups;
}

// Whether the runs take less room as groups that share a value. If not, they are short: they have
// at most two keys for each bit of the group sizes.
bool MapWriter::is_smaller_in_groups(MapEntries runs) {
  std::uint64_t keys = 0;
  for (std::size_t i = 0; i < runs.count; ++i) {
    const std::uint64_t steps = distance(runs.firsts[i], runs.lasts[i]);
    if (steps >= kMaxMembers - keys) throw_too_many_members();
    keys += steps + 1;
  }
  const std::size_t groups = group_values(runs, kAllKeys);
  const std::size_t size_bits = PackedNumbers({spare_keys_, groups - 1}).bits();
  if (keys >= 2 * runs.count && keys / 2 >= size_bits) return true;
  // Runs are slower to work on than keys, so short ones must save an eighth.
  const unsigned width = PackedNumbers({spare_values_, groups}).width();
  return 8 * (size_bits + groups * width) < 7 * keys * width;
}

void MapWriter::write_key_by_key(MapEntries runs) {
  std::size_t left = 0;
  for (std::size_t i = 0; i < runs.count; ++i) left += runs[i].keys();
  std::size_t count = 0;
  for (std::size_t i = 0; i < runs.count; ++i) {
    const MapEntry run = runs[i];
    for (std::uint64_t step = 0; step < run.keys(); ++step) {
      spare_keys_[count] = advance(run.first, step);
      spare_values_[count++] = run.value;
      --left;
      if (left == 0 || (count == fresh_ && left > full_ - fresh_))
        write_leaves({spare_keys_, spare_keys_, spare_values_, std::exchange(count, 0)});
    }
  }
}

void MapWriter::write_leaves(MapEntries entries) {
  Arena arena;
  Vector<Leaf> key_leaves;
  encode_keys(entries, {arena, key_leaves, Aim::kSize});
  for (const Leaf& keys : key_leaves) {
    const MapEntries own = entries.first(count_up_to(entries.firsts, entries.count, keys.last));
    if (own.count == keys.members) {
      put_map_leaf(keys, {own.values, own.count}, nullptr, sink_);
    } else {
      put_map_leaf(keys, {spare_values_, group_values(own, {keys.first, keys.last})}, spare_keys_,
                   sink_);
    }
    entries = entries.skip(own.last() > keys.last ? own.count - 1 : own.count);
  }
}

Byte* put_values(std::span<const Value> values, const Value* group_sizes, Byte* out) {
  if (group_sizes == nullptr) return PackedNumbers(values).write(put_varint(out, 0));
  out = PackedNumbers(values).write(put_varint(out, values.size()));
  return PackedNumbers({group_sizes, values.size() - 1}).write(out);
}

// The arena is asked for the exact size. Unlike a set, a map has no smaller encoding to fall back
// on, so a result is refused as soon as its new leaves pass the limit.
void put_map_leaf(const Leaf& keys, Bytes values, LeafSink sink) {
  const std::size_t size = keys.size + values.size();
  IST_ASSERT(size <= kMaxLeafBytes);
  if (sink.arena.taken() > kMaxStoredBytes) throw_too_large();
  Byte* const start = sink.arena.take(size).data();
  std::memcpy(start, keys.data, keys.size);
  std::memcpy(start + keys.size, values.data(), values.size());
  Leaf leaf = keys;
  leaf.data = start;
  leaf.size = static_cast<std::uint16_t>(size);
  sink.leaves.push_back(leaf);
}

void put_map_leaf(const Leaf& keys, std::span<const Value> values, const Value* group_sizes,
                  LeafSink sink) {
  LeafRoom packed;
  put_map_leaf(keys, {packed, put_values(values, group_sizes, packed)}, sink);
}

void join_map_leaves(std::span<const Leaf> leaves, LeafSink sink) {
  MapWriter writer(sink);
  for (const Leaf& leaf : leaves) writer.add(leaf);
  writer.finish();
}

}  // namespace ist
