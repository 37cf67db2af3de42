// The operators on two maps.
#include <algorithm>

#include "leaf/codec/lookup.h"
#include "leaf/entries.h"
#include "map/algebra.h"
#include "map/queries.h"
#include "map/reader.h"
#include "map/small_map.h"
#include "map/writer.h"
#include "set/algebra.h"

namespace ist {
namespace {

enum class MapOp : std::uint8_t { kAdd, kSubtract, kOverlay, kLeast, kGreatest };

// From this ratio of entries on, searching for the few beats merging.
constexpr std::size_t kKeysPerSplice = 32;

// One task's part of a merge.
template <MapOp kOp>
class MapMerge {
 public:
  MapMerge(const LeafMerge& task, LeafSink sink, Carries* carries)
      : a_(task.a, task.range),
        b_(task.b, task.range),
        arena_(sink.arena),
        out_(sink),
        carries_(carries) {}

  static Map merge_small(MapEntries a, MapEntries b, Carries* carries) {
    SmallMapWriter out;
    std::size_t i = 0;
    for (std::size_t j = 0; j < b.count; ++j) {
      const Key key = b.firsts[j];
      for (; i < a.count && a.firsts[i] < key; ++i) out.add(a.firsts[i], a.values[i]);
      const Value of_a = i < a.count && a.firsts[i] == key ? a.values[i++] : kMissing;
      out.add(key, apply(of_a, b.values[j], {key, key}, carries));
    }
    for (; i < a.count; ++i) out.add(a.firsts[i], a.values[i]);
    return out.finish();
  }

  void run() {
    while (a_.more() || b_.more()) {
      if (comes_first(a_, b_)) {
        a_.copy_leaf_to(out_);
      } else if (kOp != MapOp::kSubtract && comes_first(b_, a_)) {
        b_.copy_leaf_to(out_);
      } else if (!change_few_values()) {
        merge_next_entries();
      }
    }
    out_.finish();
  }

 private:
  static bool comes_first(EntryReader& reader, EntryReader& other) {
    return reader.more() && (!other.more() || reader.end_of_leaf() < other.from());
  }

  // What stands for the value of a key that one side lacks.
  static constexpr Value kMissing = kOp == MapOp::kLeast      ? kMaxKey
                                    : kOp == MapOp::kGreatest ? kMinKey
                                                              : 0;

  static Value apply(Value a, Value b, Run keys, Carries* carries) {
    if constexpr (kOp == MapOp::kAdd) return add_values(a, b, keys, carries);
    if constexpr (kOp == MapOp::kSubtract) return subtract_values(a, b, keys, carries);
    if constexpr (kOp == MapOp::kLeast) return std::min(a, b);
    if constexpr (kOp == MapOp::kGreatest) return std::max(a, b);
    return b;
  }

  // If `b` has only a few keys in the next leaf of `a`, and no new one, that leaf keeps the bytes
  // of its keys.
  bool change_few_values() {
    if (!a_.more() || !a_.has_whole_leaf()) return false;
    const Leaf& leaf = a_.leaf();
    const MapEntries b = b_.entries();
    if (b.count == 0 || !b.are_keys()) return false;
    const std::size_t count = count_up_to(b.firsts, b.count, leaf.last);
    // Unless one lies beyond, more may follow in another leaf of `b`.
    if (count == b.count || kKeysPerSplice * count >= leaf.members) return false;
    const MapLeaf parts = MapLeaf::of(leaf);
    const auto is_there = [&](Key key) { return leaf_contains(parts.keys, key); };
    if (parts.grouped || !std::all_of(b.firsts, b.firsts + count, is_there)) return false;

    Scratch<Value, kMaxMapEntries> values;
    parts.values.decode(values);
    for (std::size_t i = 0; i < count; ++i) {
      const Key key = b.firsts[i];
      const std::uint64_t position = leaf_rank(parts.keys, key) - 1;
      expect_intact(position < parts.values.count(), "a leaf's members do not match its count");
      values[position] = apply(values[position], b.values[i], {key, key}, carries_);
    }
    changed_.clear();
    put_map_leaf(parts.keys, {values, parts.values.count()}, nullptr, {arena_, changed_});
    out_.add(changed_.front());
    b_.skip_past(parts.keys.last);
    a_.skip_past(parts.keys.last);
    return true;
  }

  // Merges the entries up to where the decoded entries of one side end.
  void merge_next_entries() {
    const MapEntries a = a_.entries();
    const MapEntries b = b_.entries();
    if (b.count == 0) return;  // the rest of its leaf lay outside the range
    const Key end = a.count == 0 ? b.last() : std::min(a.last(), b.last());
    if (a.count > 0 && a.are_keys() && b.are_keys()) {
      const bool b_is_sparse = kKeysPerSplice * count_up_to(b.firsts, b.count, end) < a.count;
      b_is_sparse ? splice_keys(a, b) : merge_keys(a, b);
    } else {
      merge_runs(a, b, end);
    }
    a_.skip_past(end);
    b_.skip_past(end);
  }

  // Copies the entries of `a` that lie between those of `b`.
  void splice_keys(MapEntries a, MapEntries b) {
    for (; b.count > 0; b = b.skip(1)) {
      const std::size_t below =
          std::lower_bound(a.firsts, a.firsts + a.count, b.firsts[0]) - a.firsts;
      out_.add(a.first(below));
      a = a.skip(below);
      if (a.count == 0) return;
      merge_keys(a.first(1), b.first(1));
      a = a.skip(a.firsts[0] == b.firsts[0] ? 1 : 0);
    }
  }

  // No branch depends on which side is next.
  void merge_keys(MapEntries a, MapEntries b) {
    constexpr std::size_t kAtOnce = 256;
    Key keys[kAtOnce];
    Value values[kAtOnce];
    while (a.count > 0 && b.count > 0) {
      std::size_t count = 0;
      std::size_t i = 0;
      std::size_t j = 0;
      for (; count < kAtOnce && i < a.count && j < b.count; ++count) {
        const Key key = std::min(a.firsts[i], b.firsts[j]);
        const Value in_a = a.firsts[i] == key;
        const Value in_b = b.firsts[j] == key;
        const Value of_a = ((a.values[i] ^ kMissing) & -in_a) ^ kMissing;
        const Value of_b = ((b.values[j] ^ kMissing) & -in_b) ^ kMissing;
        keys[count] = key;
        values[count] = kOp == MapOp::kOverlay ? of_b | (of_a & (in_b - 1))
                                               : apply(of_a, of_b, {key, key}, carries_);
        i += in_a;
        j += in_b;
      }
      out_.add(MapEntries{keys, keys, values, count});
      a = a.skip(i);
      b = b.skip(j);
    }
  }

  void merge_runs(MapEntries a, MapEntries b, Key end) {
    for (Key from = kMinKey;;) {
      // Each piece ends where the next entry of either side starts or ends.
      const Key next_a = a.count > 0 ? std::max(from, a.firsts[0]) : kMaxKey;
      const Key next_b = std::max(from, b.firsts[0]);
      const bool in_a = a.count > 0 && next_a <= next_b;
      const bool in_b = next_b <= next_a;
      Run keys{std::min(next_a, next_b), in_b ? b.lasts[0] : next_b - 1};
      if (a.count > 0) keys.last = std::min(keys.last, in_a ? a.lasts[0] : next_a - 1);
      const Value of_a = in_a ? a.values[0] : kMissing;
      out_.add({keys.first, keys.last, in_b ? apply(of_a, b.values[0], keys, carries_) : of_a});
      if (keys.last == end) return;
      if (in_a && a.lasts[0] == keys.last) a = a.skip(1);
      if (in_b && b.lasts[0] == keys.last) b = b.skip(1);
      from = keys.last + 1;
    }
  }

  EntryReader a_;
  EntryReader b_;
  Arena& arena_;
  Vector<Leaf> changed_;
  MapWriter out_;
  Carries* carries_;
};

template <MapOp kOp>
Map merge(const Map& a, const Map& b, Carries* carries) {
  if (b.empty()) return a;
  if (a.empty() && kOp != MapOp::kSubtract) return b;
  if (const std::optional<Leaf> left = small_leaf_of(a.tree())) {
    if (const std::optional<Leaf> right = small_leaf_of(b.tree()))
      return MapMerge<kOp>::merge_small(SmallMap(*left).entries(), SmallMap(*right).entries(),
                                        carries);
  }
  const auto merge_task = [&](const LeafMerge& task, LeafSink sink) {
    MapMerge<kOp>(task, sink, carries).run();
  };
  return Map(combine_leaves(SetOp::kUnion, a.tree(), b.tree(), [&] { return keys_of(b); },
                            {merge_task, join_map_leaves}));
}

// Only the right operand can be a batch.
template <MapOp kOp>
Map merge_smaller_into_larger(const Map& a, const Map& b, Carries* carries) {
  const bool a_is_smaller = a.approximate_bytes() < b.approximate_bytes();
  return merge<kOp>(a_is_smaller ? b : a, a_is_smaller ? a : b, carries);
}

}  // namespace

Map add(const Map& a, const Map& b, Carries* carries) {
  return merge_smaller_into_larger<MapOp::kAdd>(a, b, carries);
}

Map least(const Map& a, const Map& b) {
  return merge_smaller_into_larger<MapOp::kLeast>(a, b, nullptr);
}

Map greatest(const Map& a, const Map& b) {
  return merge_smaller_into_larger<MapOp::kGreatest>(a, b, nullptr);
}

Map subtract(const Map& a, const Map& b, Carries* carries) {
  return merge<MapOp::kSubtract>(a, b, carries);
}

Map overlay(const Map& a, const Map& b) { return merge<MapOp::kOverlay>(a, b, nullptr); }

}  // namespace ist
