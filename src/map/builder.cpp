#include "map/builder.h"

#include "map/reader.h"
#include "merge/merge_trees.h"
#include "parallel/cancel.h"
#include "tree/ideal.h"

namespace ist {

Map build_map(std::size_t tasks, std::size_t expected_bytes,
              FunctionRef<void(std::size_t, MapWriter&)> write) {
  LeafList list(expected_bytes, Aim::kSpeed, join_map_leaves);
  list.fill(tasks, [&](std::size_t task, LeafSink sink) {
    MapWriter writer(sink);
    write(task, writer);
    writer.finish();
  });
  return Map(build_ideal(list.leaves()));
}

Map map_of(const Set& keys, Value value) {
  const auto give_values = [&](const LeafMerge& task, LeafSink sink) {
    EntryReader reader(task.a, task.range, value);
    MapWriter writer(sink);
    for (MapEntries next = reader.next(); next.count > 0; next = reader.next()) writer.add(next);
    writer.finish();
  };
  return Map(merge_sets(SetOp::kUnion, MergeOperand::whole(keys), MergeOperand::whole(Set()),
                        Build::kNow, {give_values, join_map_leaves}));
}

Map concatenate_maps(std::span<const Set> trees) {
  if (trees.size() <= 1) return trees.empty() ? Map() : Map(trees.front());
  Vector<Leaf> leaves;
  for (const Set& tree : trees) {
    Cursor cursor(tree.root());
    for (Leaf leaf; cursor.next(leaf);) leaves.push_back(leaf);
  }
  LeafList list;
  join_map_leaves(leaves, list.sink());
  return Map(build_ideal(list.leaves()));
}

std::size_t MapBuilder::add_encoded_leaf(Bytes bytes) {
  parallel::poll_cancel();
  const std::size_t size = MapLeaf::leading(bytes).size;
  Leaf leaf = parse_leaf(bytes.first(size));
  expect_intact(!last_of_leaves_ || *last_of_leaves_ < leaf.first, "its leaves do not ascend");
  last_of_leaves_ = leaf.last;
  check_map_leaf(leaf);
  Byte* copy = list_.sink().arena.take(size).data();
  std::memcpy(copy, leaf.data, size);
  leaf.data = copy;
  list_.sink().leaves.push_back(leaf);
  return size;
}

Map MapBuilder::finish() { return Map(build_ideal(list_.leaves())); }

Map fold_in_pairs(std::span<Map> maps, FunctionRef<Map(const Map&, const Map&)> fold) {
  for (std::size_t step = 1; step < maps.size(); step *= 2) {
    for (std::size_t i = 0; i + step < maps.size(); i += 2 * step) {
      parallel::poll_cancel();
      maps[i] = fold(maps[i], std::exchange(maps[i + step], Map()));
    }
  }
  return maps.empty() ? Map() : maps.front();
}

}  // namespace ist
