// The operators on a map and a set.
#include <algorithm>

#include "batch/batch.h"
#include "leaf/entries.h"
#include "map/algebra.h"
#include "map/reader.h"
#include "map/small_map.h"
#include "map/writer.h"
#include "merge/operand.h"
#include "set/algebra.h"

namespace ist {
namespace {

// One task's part of the work.
class Mask {
 public:
  Mask(const LeafMerge& task, LeafSink sink)
      : keeps_members_(task.op == SetOp::kIntersect),
        map_(task.a, task.range),
        set_(task.b, task.range, 0),
        out_(sink) {}

  void run() {
    while (keeps_members_ ? both_have_more() : map_.more()) {
      set_.skip_below(map_.from());
      const MapEntries members = set_.keys();
      if (members.count == 0 || members.firsts[0] > map_.end_of_leaf()) {
        if (!keeps_members_) map_.copy_leaf_to(out_);
      } else if (members.firsts[0] > map_.from() || members.lasts[0] < map_.end_of_leaf()) {
        mask_next_entries(members);
      } else if (keeps_members_) {
        map_.copy_leaf_to(out_);
      } else {
        map_.skip_past(members.lasts[0]);
      }
    }
    out_.finish();
  }

 private:
  bool both_have_more() {
    if (!set_.more()) return false;
    map_.skip_below(set_.from());
    return map_.more();
  }

  // Masks the entries up to where the decoded entries of one side end.
  void mask_next_entries(MapEntries members) {
    const MapEntries keys = map_.keys();
    if (keys.count == 0) return;
    const Key end = std::min(keys.last(), members.last());
    const std::size_t count = count_up_to(keys.firsts, keys.count, end);
    members.count = count_up_to(members.firsts, members.count, end);
    if (keys.are_keys() && members.are_keys()) {
      mask_keys(keys.first(count), members);
    } else {
      mask_runs(map_.entries().first(count), members, end);
    }
    map_.skip_past(end);
    set_.skip_past(end);
  }

  void mask_keys(MapEntries keys, MapEntries members) {
    Scratch<Index, kMaxMapEntries> found;
    const std::span common(
        found,
        map_kernels().select_common(keys.firsts, keys.count, members.firsts, members.count, found));
    Key kept_keys[kMaxMapEntries];
    Value kept_values[kMaxMapEntries];
    std::size_t kept = 0;
    if (keeps_members_) {
      for (const Index index : common) kept_keys[kept++] = keys.firsts[index];
      map_.gather_values(common, kept_values);
    } else {
      const Value* values = map_.entries().values;
      bool is_dropped[kMaxMapEntries];
      std::fill_n(is_dropped, keys.count, false);
      for (const Index index : common) is_dropped[index] = true;
      for (std::size_t i = 0; i < keys.count; ++i) {
        kept_keys[kept] = keys.firsts[i];
        kept_values[kept] = values[i];
        kept += !is_dropped[i];
      }
    }
    out_.add(MapEntries{kept_keys, kept_keys, kept_values, kept});
  }

  void mask_runs(MapEntries entries, MapEntries members, Key end) {
    std::size_t next = 0;
    for (std::size_t i = 0; i < entries.count; ++i) {
      const Key last = std::min(entries.lasts[i], end);
      // Each piece of the entry is either all members, or none.
      for (Key from = entries.firsts[i];;) {
        while (next < members.count && members.lasts[next] < from) ++next;
        const bool inside = next < members.count && members.firsts[next] <= from;
        Key to = last;
        if (next < members.count)
          to = std::min(to, inside ? members.lasts[next] : members.firsts[next] - 1);
        if (inside == keeps_members_) out_.add({from, to, entries.values[i]});
        if (to == last) break;
        from = to + 1;
      }
    }
  }

  bool keeps_members_;
  EntryReader map_;
  EntryReader set_;
  MapWriter out_;
};

Map mask_small(SetOp op, MapEntries entries, const Set& keys) {
  bool found[kMaxSmallMembers];
  batched_contains(keys, {entries.firsts, entries.count}, found);
  SmallMapWriter out;
  for (std::size_t i = 0; i < entries.count; ++i) {
    if (found[i] == (op == SetOp::kIntersect)) out.add(entries.firsts[i], entries.values[i]);
  }
  return out.finish();
}

Map mask(SetOp op, const Map& map, const Set& keys) {
  if (map.empty() || keys.empty()) return op == SetOp::kIntersect ? Map() : map;
  if (const std::optional<Leaf> leaf = small_leaf_of(map.tree()))
    return mask_small(op, SmallMap(*leaf).entries(), read_for_searches(keys, leaf->members));
  const auto mask_task = [](const LeafMerge& task, LeafSink sink) { Mask(task, sink).run(); };
  return Map(
      combine_leaves(op, map.tree(), keys, [&] { return keys; }, {mask_task, join_map_leaves}));
}

}  // namespace

Map only(const Map& map, const Set& keys) { return mask(SetOp::kIntersect, map, keys); }

Map without(const Map& map, const Set& keys) { return mask(SetOp::kExcept, map, keys); }

}  // namespace ist
