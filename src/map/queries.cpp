#include "map/queries.h"

#include <algorithm>
#include <mutex>

#include "leaf/write/writer.h"
#include "map/pairs.h"
#include "map/reader.h"
#include "map/scan.h"
#include "set/inspect.h"

namespace ist {
namespace {

// Calls add_keys(leaf, room to decode it, writer) for each leaf of the map.
template <class AddKeys>
Set collect_keys(const Map& map, const AddKeys& add_keys) {
  return scan_into_tree(map, join_set_leaves, [&](TaskLeaves leaves, LeafSink sink) {
    with_offsets_for(leaves.bounds(), [&]<class T>(T /*offset*/, Key base) {
      LeafWriter<T> writer(base, sink);
      DecodedLeaf decoded;
      for (Leaf leaf; leaves.next(leaf);) add_keys(leaf, decoded, writer);
      writer.finish();
    });
  });
}

template <class T>
void add_chosen_keys(MapEntries entries, std::span<const Index> chosen, LeafWriter<T>& writer) {
  const Key* firsts = entries.firsts;
  const Key* lasts = entries.lasts;
  std::size_t count = 0;
  if (entries.are_keys()) {
    Key keys[kMaxMapEntries];
    for (const Index i : chosen) keys[count++] = firsts[i];
    return writer.add_keys({keys, count});
  }
  Run runs[kMaxMapEntries];
  for (const Index i : chosen) {
    if (count == 0 || runs[count - 1].last + 1 != firsts[i]) runs[count++].first = firsts[i];
    runs[count - 1].last = lasts[i];
  }
  writer.add_runs({runs, count});
}

Total total_of(const Leaf& leaf, DecodedLeaf& decoded) {
  if (const MapLeaf parts = MapLeaf::of(leaf); !parts.grouped) return parts.values.sum();
  decoded.open(leaf);
  const MapEntries runs = decoded.entries();
  Total sum = 0;
  for (std::size_t i = 0; i < runs.count; ++i) sum += Total{runs.values[i]} * runs[i].keys();
  return sum;
}

// Only a damaged map has so many keys that its total overflows.
void add_to_total(Total& total, Total more) {
  expect_intact(!__builtin_add_overflow(total, more, &total), "it has more members than it says");
}

}  // namespace

std::optional<Value> find(const Map& map, Key key) {
  if (map.empty()) return std::nullopt;
  Opened at = open(map.tree().root());
  while (key >= at.bounds().first && key <= at.bounds().last) {
    if (at.is_leaf) return MapLeaf::of(at.leaf).find(key);
    const std::size_t child = at.node.interpolation_search(key);
    if (!at.node.has_child(child)) break;
    at = at.node.open_child(child);
  }
  return std::nullopt;
}

Set keys_of(const Map& map) {
  return collect_keys(map, [](const Leaf& leaf, DecodedLeaf& /*decoded*/, auto& writer) {
    writer.add_decoded(MapLeaf::of(leaf).keys);
  });
}

Set keys_by_value(const Map& map, Run values) {
  return collect_keys(map, [&](const Leaf& leaf, DecodedLeaf& decoded, auto& writer) {
    decoded.open(leaf);
    Scratch<Index, kMaxMapEntries> chosen;
    const std::size_t count =
        map_kernels().select_within(decoded.values(), decoded.count(), values, chosen);
    if (count == decoded.count()) {
      writer.add_decoded(MapLeaf::of(leaf).keys);
    } else if (count > 0) {
      add_chosen_keys(decoded.entries(), {chosen, count}, writer);
    }
  });
}

Set keys_by_comparison(const Map& a, Relation relation, const Map& b) {
  return join_into_tree(a, b, join_set_leaves, [&](const LeafMerge& task, LeafSink sink) {
    with_offsets_for(task.bounds, [&]<class T>(T /*offset*/, Key base) {
      LeafWriter<T> writer(base, sink);
      for_each_pairs(task, [&](const Pairs& pairs) {
        Scratch<Index, kMaxMapEntries> chosen;
        const std::size_t count = map_kernels().select_related(pairs.left.values, pairs.right,
                                                               pairs.left.count, relation, chosen);
        if (count > 0) add_chosen_keys(pairs.left, {chosen, count}, writer);
      });
      writer.finish();
    });
  });
}

Total total(const Map& map) {
  std::mutex mutex;
  Total sum = 0;
  scan(map, [&](TaskLeaves leaves) {
    Total own = 0;
    DecodedLeaf decoded;
    for (Leaf leaf; leaves.next(leaf);) add_to_total(own, total_of(leaf, decoded));
    const std::lock_guard lock(mutex);
    add_to_total(sum, own);
  });
  return sum;
}

Run value_bounds(const Map& map) {
  const auto widen = [](Run& bounds, Run more) {
    bounds = {std::min(bounds.first, more.first), std::max(bounds.last, more.last)};
  };
  std::mutex mutex;
  Run bounds{kMaxKey, kMinKey};
  scan(map, [&](TaskLeaves leaves) {
    Run own{kMaxKey, kMinKey};
    Scratch<Value, kMaxMapEntries> values;
    for (Leaf leaf; leaves.next(leaf);) {
      const StoredNumbers stored = MapLeaf::of(leaf).values;
      stored.decode(values);
      widen(own, map_kernels().bounds(values, stored.count()));
    }
    const std::lock_guard lock(mutex);
    widen(bounds, own);
  });
  expect_intact(bounds.first <= bounds.last, "it has fewer members than it says");
  return bounds;
}

void check(const Map& map) { check(map.tree(), check_map_leaf); }

}  // namespace ist
