#include "batch/batch.h"

#include <algorithm>

#include "base/assert.h"
#include "base/memory.h"
#include "base/tuning.h"
#include "leaf/codec/edit.h"
#include "leaf/codec/lookup.h"
#include "merge/merge_trees.h"
#include "merge/small_sets.h"
#include "merge/subtree_packer.h"
#include "parallel/parallel_for.h"
#include "tree/builder.h"
#include "tree/linked_node.h"
#include "tree/small_set.h"

namespace ist {
namespace {

// The part of a batch that falls into one child's keys. A run may be in several parts.
struct ChildBatch {
  std::size_t child;
  Batch batch;
};

// A batch this large touches nearly every child, so each child searches the batch, in parallel.
Vector<ChildBatch> route_many_keys(const Node& node, Batch batch, Run keys) {
  const Buffer<std::size_t> ends(node.fanout());
  parallel::for_ranges(node.fanout(), 8, [&](std::size_t begin, std::size_t end) {
    for (std::size_t child = begin; child < end; ++child) {
      ends[child] = count_up_to(batch.firsts, batch.count, node.keys_of(child, keys).last);
    }
  });
  Vector<ChildBatch> parts;
  for (std::size_t child = 0, taken = 0; child < node.fanout(); ++child) {
    if (ends[child] <= taken) continue;
    parts.push_back({child, batch.first(ends[child]).skip(taken)});
    taken = ends[child];
  }
  return parts;
}

// Splits a batch among the children that it touches, finding each by interpolation search.
Vector<ChildBatch> route(const Node& node, Batch batch, Run keys) {
  if (batch.are_keys() && batch.count >= 4 * tuning.task_items)
    return route_many_keys(node, batch, keys);
  Vector<ChildBatch> parts;
  parts.reserve(std::min(batch.count, node.fanout()));
  for (Key from = keys.first; batch.count > 0;) {
    const std::size_t child = node.interpolation_search(std::max(batch.firsts[0], from));
    const Key last = node.keys_of(child, keys).last;
    const std::size_t count = count_up_to(batch.firsts, batch.count, last);
    expect_intact(count > 0 && (parts.empty() || parts.back().child < child),
                  "a node's representatives do not ascend");
    parts.push_back({child, batch.first(count)});
    if (last >= keys.last) break;
    batch = batch.skip(batch.lasts[count - 1] > last ? count - 1 : count);
    from = last + 1;
  }
  return parts;
}

// Runs the body for each part: in parallel if `worth_tasks`, or else on this thread.
void for_each_part(std::size_t parts, bool worth_tasks, FunctionRef<void(std::size_t)> body) {
  if (worth_tasks) {
    parallel::parallel_for(parts, body);
  } else {
    for (std::size_t i = 0; i < parts; ++i) body(i);
  }
}

Set as_set(Batch batch) {
  if (batch.are_keys()) return build_from_sorted({batch.firsts, batch.count});
  const Buffer<Run> runs(batch.count);
  for (std::size_t i = 0; i < batch.count; ++i) runs[i] = {batch.firsts[i], batch.lasts[i]};
  return build_from_runs(runs.first(batch.count));
}

constexpr std::size_t kUsualHeaderBytes = 384;  // of a bottom node

// Always inlined, since GCC drops calls of a function that only prefetches.
[[gnu::always_inline]] inline void prefetch_front(const Subtree& subtree, std::size_t most_bytes) {
  constexpr std::size_t kCacheLine = 64;
  if (subtree.state != Subtree::State::kFlat) return;
  const Bytes bytes = subtree.bytes().first(std::min<std::size_t>(subtree.size, most_bytes));
  for (std::size_t at = 0; at < bytes.size(); at += kCacheLine) __builtin_prefetch(&bytes[at]);
}

// Fetches the leaves that a small batch will change below a bottom node, while other work goes on.
[[gnu::always_inline]] inline void prefetch_leaves(const Node& parent, const ChildBatch& part) {
  constexpr std::size_t kMostKeys = 4;
  if (part.batch.count > kMostKeys || !parent.has_child(part.child)) return;
  const Opened bottom = open(parent.child(part.child));
  if (bottom.is_leaf) return;
  for (const Key key : std::span(part.batch.firsts, part.batch.count))
    prefetch_front(bottom.node.child(bottom.node.interpolation_search(key)), kMaxEditedLeafBytes);
}

// The arguments that stay the same throughout the recursion of one batch.
struct Update {
  SetOp op;
  SubtreePacker* packer;
  const MapBatch* map;  // null for a set
};

// Flattens the subtree, merges it with the batch, and builds an ideal tree of the result.
Set rebuild(const Update& how, const Subtree& subtree, Batch batch, Run keys) {
  if (how.map == nullptr)
    return merge_trees(how.op, subtree, as_set(batch).root(), keys, how.packer);
  return merge_trees(how.op, subtree, batch.count == 0 ? Subtree() : how.map->tree.root(), keys,
                     how.packer, how.map->work);
}

// A subtree after a batch, or nothing if the batch was found to change no member.
using Updated = std::optional<Set>;

Updated update_leaf(const Update& how, const Subtree& subtree, const Leaf& leaf, Batch batch,
                    Run keys) {
  Byte room[kMaxEditedLeafBytes];
  const std::optional<Leaf> edited =
      batch.are_keys() && how.map == nullptr
          ? edit_leaf(how.op, leaf, {batch.firsts, batch.count}, room)
          : std::nullopt;
  if (!edited) return rebuild(how, subtree, batch, keys);
  if (edited->members == leaf.members) return std::nullopt;
  const IdealTree tree({&*edited, 1});
  return how.packer != nullptr ? how.packer->build(tree) : tree.build();
}

Updated update(const Update& how, const Subtree& subtree, const Opened& opened, Batch batch,
               Run keys);

std::optional<ChildChange> update_child(const Update& how, const Node& node, const ChildBatch& part,
                                        Run keys) {
  const auto& [index, batch] = part;
  const Subtree child = node.child(index);
  keys = node.keys_of(index, keys);
  if (child.empty()) return ChildChange(index, Summary(), rebuild(how, child, batch, keys));
  const Opened opened = node.open_child(index);
  const Summary before = opened.summary();
  // If every leaf of a bottom node must be encoded anew anyway, rebuilding it costs no more.
  const bool rewritten = before.height == 2 && batch.count >= 2 * before.leaves;
  Updated after =
      rewritten ? rebuild(how, child, batch, keys) : update(how, child, opened, batch, keys);
  if (!after) return std::nullopt;
  return ChildChange(index, before, *std::move(after));
}

// A copy of the node in which the batch has changed its children.
Updated update_children(const Update& how, const Node& node, Batch batch, Run keys) {
  if (batch.count == 1 && batch.are_keys()) {
    const ChildBatch part{node.interpolation_search(batch.firsts[0]), batch};
    if (node.height() == 2) prefetch_front(node.child(part.child), kMaxEditedLeafBytes);
    const std::optional<ChildChange> change = update_child(how, node, part, keys);
    if (!change) return std::nullopt;
    return LinkedNode::copy(node, {&*change, 1}, 1);
  }
  const Vector<ChildBatch> parts = route(node, batch, keys);
  if (node.height() <= 3) {
    // All of a leaf that changes will be read, and the header of a node. Their cache misses
    // overlap.
    const std::size_t bytes = node.height() == 2 ? kMaxEditedLeafBytes : kUsualHeaderBytes;
    for (const ChildBatch& part : parts) prefetch_front(node.child(part.child), bytes);
  }
  Vector<ChildChange> changes(parts.size());
  for_each_part(parts.size(), 2 * batch.count >= tuning.task_lookups, [&](std::size_t i) {
    if (node.height() == 3 && i + 1 < parts.size()) prefetch_leaves(node, parts[i + 1]);
    if (auto change = update_child(how, node, parts[i], keys)) changes[i] = *std::move(change);
  });
  std::erase_if(changes, [](const ChildChange& change) {
    return change.before.members == 0 && change.after.members == 0;
  });
  if (changes.empty()) return std::nullopt;
  // One run in the batch can remove many entries, and each of those counts as a change.
  return LinkedNode::copy(node, changes,
                          std::max(batch.count, batch.are_keys() ? 0 : entries_lost(changes)));
}

// The paper's batched insert and delete, on a subtree that is responsible for `keys`. The result
// shares parts of the subtree, so that must be a lone leaf or belong to an OwnedSet.
Updated update(const Update& how, const Subtree& subtree, const Opened& opened, Batch batch,
               Run keys) {
  if (opened.is_leaf) return update_leaf(how, subtree, opened.leaf, batch, keys);
  const Node& node = opened.node;
  const bool covered =
      batch.firsts[0] <= opened.bounds().first && batch.lasts[0] >= opened.bounds().last;
  if (covered || counters_of(node).rebuild_due(batch.count))
    return rebuild(how, subtree, batch, keys);

  Updated copy = update_children(how, node, batch, keys);
  if (!copy || copy->empty()) return copy;
  const Node copied = open(copy->root()).node;
  if (counters_of(copied).rebuild_due(0) || copied.summary().height >= kMaxHeight) {
    return rebuild({SetOp::kUnion, how.packer, how.map}, copy->root(), batch.first(0), keys);
  }
  return copy;
}

// The paper's batched contains. found[i] answers for batch.firsts[i].
void look_up(const Opened& subtree, Batch batch, bool* found) {
  if (subtree.is_leaf) {
    leaf_contains_each(subtree.leaf, {batch.firsts, batch.count}, found);
    return;
  }
  const Node& node = subtree.node;
  const Vector<ChildBatch> parts = route(node, batch, kAllKeys);
  const bool worth_tasks =
      batch.count >= 2 * tuning.task_lookups && node.self().state != Subtree::State::kSliced;
  for_each_part(parts.size(), worth_tasks, [&](std::size_t i) {
    const auto [index, part] = parts[i];
    bool* answers = found + (part.firsts - batch.firsts);
    if (!node.has_child(index)) {
      std::fill_n(answers, part.count, false);
    } else {
      look_up(node.open_child(index), part, answers);
    }
  });
}

Batch batch_of(std::span<const Key> keys) { return {keys.data(), keys.data(), keys.size()}; }

}  // namespace

Set batched_update(SetOp op, const Set& set, Batch batch, const MapBatch* map) {
  IST_ASSERT(op != SetOp::kIntersect && ascends_strictly(std::span(batch.firsts, batch.count)));
  if (batch.count == 0) return set;
  if (set.empty()) return rebuild({op, nullptr, map}, set.root(), batch, kAllKeys);
  const Opened root = open(set.root());
  if (map == nullptr && is_small(root) && batch.are_keys() && batch.count <= kMaxSmallMembers) {
    return combine_small(op, SmallSet(root.leaf).keys(), {batch.firsts, batch.count});
  }
  // A changed leaf shares nothing with the old one, so a set of one leaf may stay borrowed.
  const ResidentSet source = root.is_leaf ? set.resident() : ResidentSet(set.owned());
  const auto packer = SubtreePacker::for_batch(batch.count, root);
  try {
    return update({op, packer.get(), map}, source.root(), open(source.root()), batch, kAllKeys)
        .value_or(source);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kLimit || map != nullptr) throw;
  }
  // Only a rebuild of the whole tree can fall back on the smallest encodings.
  return rebuild({op, nullptr, nullptr}, source.root(), batch, kAllKeys);
}

Set batched_insert(const Set& set, std::span<const Key> keys) {
  return batched_update(SetOp::kUnion, set, batch_of(keys));
}

Set batched_delete(const Set& set, std::span<const Key> keys) {
  return batched_update(SetOp::kExcept, set, batch_of(keys));
}

void batched_contains(const Set& set, std::span<const Key> keys, bool* found) {
  IST_ASSERT(std::ranges::is_sorted(keys));
  if (set.empty() || keys.empty()) {
    std::fill_n(found, keys.size(), false);
    return;
  }
  look_up(open(set.root()), batch_of(keys), found);
}

}  // namespace ist
