#include "map/arithmetic/arithmetic.h"

#include <algorithm>

#include "map/arithmetic/rescale.h"
#include "map/carries.h"
#include "map/pairs.h"
#include "map/scan.h"
#include "map/small_map.h"
#include "map/writer.h"

namespace ist {
namespace {

ArithmeticKernel kernel_for(Arithmetic op) {
  return op == Arithmetic::kMultiply ? map_kernels().multiply : map_kernels().divide;
}

// No product with 0 fails.
[[noreturn]] void throw_failure(Key key, Value right) {
  if (right == 0) throw DivisionByZero(key);
  throw_value_out_of_range(key);
}

Key first_key_with(const Leaf& leaf, Value value) {
  DecodedLeaf decoded;
  decoded.open(leaf);
  const MapEntries entries = decoded.entries();
  const Value* const end = entries.values + entries.count;
  const Value* const found = std::find(entries.values, end, value);
  expect_intact(found != end, "a leaf's groups do not match its count");
  return entries.firsts[found - entries.values];
}

bool try_in_narrow_lanes(Arithmetic op, const MapLeaf& leaf, Value number, LeafSink sink) {
  LeafRoom packed;
  Byte* const after_no_groups = put_varint(packed, 0);
  const Byte* end = try_to_rescale(op, leaf.values, number, after_no_groups);
  if (end != nullptr) put_map_leaf(leaf.keys, Bytes(packed, end), sink);
  return end != nullptr;
}

Map calculate_small(ArithmeticKernel kernel, MapEntries a, MapEntries b) {
  SmallMapWriter out;
  for (std::size_t i = 0, j = 0; i < a.count; ++i) {
    while (j < b.count && b.firsts[j] < a.firsts[i]) ++j;
    if (j == b.count || b.firsts[j] != a.firsts[i]) continue;
    Value result = 0;
    if (kernel(a.values + i, b.values + j, 1, &result) == 0)
      throw_failure(a.firsts[i], b.values[j]);
    out.add(a.firsts[i], result);
  }
  return out.finish();
}

}  // namespace

// The keys stay, so their bytes are copied and never decoded.
Map calculate(Arithmetic op, const Map& map, Value number, Build build) {
  if (map.empty() || number == 1) return map;
  const ArithmeticKernel kernel = kernel_for(op);
  const auto calculate_task = [&](TaskLeaves leaves, LeafSink sink) {
    Scratch<Value, kMaxMapEntries> values;
    Scratch<Value, kMaxMapEntries> numbers;
    Scratch<Value, kMaxMapEntries> results;
    Scratch<Value, kMaxMapEntries> group_sizes;
    std::size_t filled = 0;
    for (Leaf leaf; leaves.next(leaf);) {
      const MapLeaf parts = MapLeaf::of(leaf);
      if (!parts.grouped && try_in_narrow_lanes(op, parts, number, sink)) continue;
      const std::size_t count = parts.values.count();
      for (; filled < count; ++filled) numbers[filled] = number;
      parts.values.decode(values);
      if (const std::size_t done = kernel(values, numbers, count, results); done < count)
        throw_failure(first_key_with(leaf, values[done]), number);
      parts.group_sizes.decode(group_sizes);
      put_map_leaf(parts.keys, {results, count}, parts.grouped ? group_sizes : nullptr, sink);
    }
  };
  return Map(scan_into_tree(map, join_map_leaves, calculate_task, build));
}

Map calculate(Arithmetic op, const Map& a, const Map& b) {
  const ArithmeticKernel kernel = kernel_for(op);
  if (const std::optional<Leaf> left = small_leaf_of(a.tree())) {
    if (const std::optional<Leaf> right = small_leaf_of(b.tree()))
      return calculate_small(kernel, SmallMap(*left).entries(), SmallMap(*right).entries());
  }
  return Map(join_into_tree(a, b, join_map_leaves, [&](const LeafMerge& task, LeafSink sink) {
    MapWriter out(sink);
    for_each_pairs(task, [&](const Pairs& pairs) {
      const MapEntries left = pairs.left;
      Scratch<Value, kMaxMapEntries> results;
      const std::size_t done = kernel(left.values, pairs.right, left.count, results);
      if (done < left.count) throw_failure(left.firsts[done], pairs.right[done]);
      out.add(MapEntries{left.firsts, left.lasts, results, left.count});
    });
    out.finish();
  }));
}

}  // namespace ist
