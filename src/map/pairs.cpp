#include "map/pairs.h"

#include <algorithm>

#include "leaf/entries.h"
#include "map/reader.h"
#include "set/algebra.h"

namespace ist {
namespace {

using Visit = FunctionRef<void(const Pairs&)>;

// Skips the leaves that overlap none of the other side's.
bool find_overlapping_leaves(EntryReader& a, EntryReader& b) {
  while (a.more()) {
    b.skip_below(a.from());
    if (!b.more()) return false;
    if (b.from() <= a.end_of_leaf()) return true;
    a.skip_below(b.from());
  }
  return false;
}

// No branch depends on which side is next. So each step waits for the one before, and a second walk
// from the back fills that time.
void pair_keys(MapEntries a, MapEntries b, Visit visit) {
  IST_ASSERT(std::min(a.count, b.count) <= kMaxMapEntries);
  // Two maps of the same rows, such as a sum and a count, have the same keys.
  if (const std::size_t count = std::min(a.count, b.count);
      std::equal(a.firsts, a.firsts + count, b.firsts)) {
    return visit({a.first(count), b.values});
  }
  constexpr unsigned kIndexBits = 16;
  std::uint32_t found[2 * kMaxMapEntries];  // the two indexes of each pair
  std::uint32_t* front = found;
  std::uint32_t* back = std::end(found);
  std::size_t i = 0;
  std::size_t j = 0;
  std::size_t a_end = count_up_to(a.firsts, a.count, b.last());
  std::size_t b_end = count_up_to(b.firsts, b.count, a.last());
  const auto step_forward = [&] {
    const Key key = a.firsts[i];
    const Key other = b.firsts[j];
    *front = i << kIndexBits | j;
    front += key == other;
    i += key <= other;
    j += other <= key;
  };
  while (i + 1 < a_end && j + 1 < b_end) {
    step_forward();
    const Key key = a.firsts[a_end - 1];
    const Key other = b.firsts[b_end - 1];
    back[-1] = (a_end - 1) << kIndexBits | (b_end - 1);
    back -= key == other;
    a_end -= key >= other;
    b_end -= other >= key;
  }
  while (i < a_end && j < b_end) step_forward();

  Key keys[kMaxMapEntries];
  Scratch<Value, kMaxMapEntries> left;
  Scratch<Value, kMaxMapEntries> right;
  std::size_t count = 0;
  for (const std::uint32_t indexes : std::span(found, std::copy(back, std::end(found), front))) {
    keys[count] = a.firsts[indexes >> kIndexBits];
    left[count] = a.values[indexes >> kIndexBits];
    right[count++] = b.values[indexes & low_bits(kIndexBits)];
  }
  if (count > 0) visit({{keys, keys, left, count}, right});
}

void pair_runs(MapEntries a, MapEntries b, Visit visit) {
  constexpr std::size_t kAtOnce = 512;
  Key firsts[kAtOnce];
  Key lasts[kAtOnce];
  Scratch<Value, kAtOnce> left;
  Scratch<Value, kAtOnce> right;
  for (std::size_t i = 0, j = 0; i < a.count && j < b.count;) {
    std::size_t count = 0;
    while (count < kAtOnce && i < a.count && j < b.count) {
      const Key first = std::max(a.firsts[i], b.firsts[j]);
      const Key last = std::min(a.lasts[i], b.lasts[j]);
      firsts[count] = first;
      lasts[count] = last;
      left[count] = a.values[i];
      right[count] = b.values[j];
      count += first <= last;
      i += a.lasts[i] == last;
      j += b.lasts[j] == last;
    }
    if (count > 0) visit({{firsts, lasts, left, count}, right});
  }
}

}  // namespace

void for_each_pairs(const LeafMerge& task, Visit visit) {
  EntryReader a(task.a, task.range);
  EntryReader b(task.b, task.range);
  while (find_overlapping_leaves(a, b)) {
    a.skip_below(b.from());
    const MapEntries of_a = a.entries();
    if (of_a.count == 0) return;
    b.skip_below(of_a.firsts[0]);
    const MapEntries of_b = b.entries();
    if (of_b.count == 0) return;
    if (of_a.are_keys() && of_b.are_keys()) {
      pair_keys(of_a, of_b, visit);
    } else {
      pair_runs(of_a, of_b, visit);
    }
    const Key end = std::min(of_a.last(), of_b.last());
    a.skip_past(end);
    b.skip_past(end);
  }
}

Set join_into_tree(const Map& a, const Map& b, JoinLeaves join,
                   FunctionRef<void(const LeafMerge&, LeafSink)> join_task) {
  if (a.empty() || b.empty()) return {};
  const auto no_batch = [] { return Set(); };
  return combine_leaves(SetOp::kIntersect, a.tree(), b.tree(), no_batch, {join_task, join});
}

}  // namespace ist
