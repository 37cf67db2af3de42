#include "tree/builder.h"

#include <algorithm>
#include <optional>

#include "base/assert.h"
#include "base/tuning.h"
#include "leaf/codec/decode.h"
#include "leaf/write/density.h"
#include "leaf/write/writer.h"
#include "parallel/cancel.h"
#include "sort/sort.h"
#include "tree/cursor.h"
#include "tree/deferred_tree.h"
#include "tree/ideal.h"
#include "tree/leaf_list.h"
#include "tree/small_set.h"

namespace ist {
namespace {

// Moves a task's start back to the first key that would share its bitmap leaf, so that no
// bitmap is split between tasks.
std::size_t task_start(std::span<const Key> keys, std::size_t index) {
  if (index == 0 || index >= keys.size()) return std::min(index, keys.size());
  return std::ranges::lower_bound(keys.first(index), bitmap_start(keys[index])) - keys.begin();
}

// Long inputs go in steps, with a poll for a cancel before each.
template <class Item, class Add>
void in_steps(std::span<const Item> items, const Add& add) {
  constexpr std::size_t kStep = 1 << 16;
  for (std::size_t at = 0; at < items.size(); at += kStep) {
    parallel::poll_cancel();
    add(items.subspan(at, std::min(kStep, items.size() - at)));
  }
}

// Joins the runs that overlap or touch. They ascend by their firsts, and there is at least one.
std::span<Run> coalesce(std::span<Run> runs) {
  std::size_t last = 0;
  for (const Run& run : runs.subspan(1)) {
    if (run.first <= runs[last].last || run.first - 1 == runs[last].last) {
      runs[last].last = std::max(runs[last].last, run.last);
    } else {
      runs[++last] = run;
    }
  }
  return runs.first(last + 1);
}

// Checks a dense packed leaf, and gives the writer its lows. 32-bit offsets decode much faster than
// the writer's own.
void add_in_blocks(const Leaf& leaf, LeafWriter<std::uint64_t>& writer) {
  const Key base = block_start(leaf.first);
  Scratch<std::uint32_t, kMaxLeafKeys> offsets;
  decode_keys(leaf, base, offsets);
  check_samples(leaf, offsets);
  Scratch<Low, kMaxLeafKeys> lows;
  to_lows(offsets, leaf.entries, lows);
  for (std::size_t at = 0, count = 0; at < leaf.entries; at += count) {
    count = count_up_to(offsets + at, leaf.entries - at, block_end(offsets[at]));
    writer.add(distance(kMinKey, base) + block_start(offsets[at]), {lows + at, count});
  }
}

// An upper bound on the size of a leaf with that many keys.
constexpr std::size_t bytes_for(std::size_t keys) {
  return kMaxLeafHeaderBytes + (keys + 1) * sizeof(Key);
}

// The set of ascending keys, unless they are too many, or are better stored as runs.
std::optional<Set> build_small(std::span<const Key> keys) {
  if (keys.size() > std::min(2 * kMaxSmallMembers, tuning.leaf_keys)) return std::nullopt;
  const auto* offsets = reinterpret_cast<const std::uint64_t*>(keys.data());
  Scratch<std::uint64_t, 2 * kMaxSmallMembers> gaps;
  std::uint64_t any_bits = 0;
  std::size_t neighbours = 0;
  for (std::size_t i = 0; i + 1 < keys.size(); ++i) {
    gaps[i] = offsets[i + 1] - offsets[i];
    any_bits |= gaps[i];
    neighbours += gaps[i] == 1;
  }
  // Mostly consecutive keys are smaller as runs. With only a few, packed is as small and faster.
  if (2 * neighbours >= keys.size() && neighbours >= 8) return std::nullopt;

  Byte bytes[bytes_for(2 * kMaxSmallMembers) + kVectorBytes];
  const Leaf leaf =
      PackedLeaf<std::uint64_t>({offsets, keys.size()}, gaps, any_bits).write(0, bytes);
  Ref<SharedBytes> owner = SharedBytes::allocate(leaf.size);
  std::memcpy(owner->data(), bytes, leaf.size);
  return Set(std::move(owner));
}

// The keys ascend strictly, and there is at least one.
std::unique_ptr<LeafList> encode_leaves(std::span<const Key> keys) {
  const std::size_t grain = 2 * tuning.task_items;
  const std::size_t bits_per_key = width_of(distance(keys.front(), keys.back()) / keys.size()) + 4;
  auto list = std::make_unique<LeafList>(keys.size() * bits_per_key / 8);
  list->fill((keys.size() + grain - 1) / grain, [&](std::size_t task, LeafSink sink) {
    const std::size_t begin = task_start(keys, task * grain);
    const auto own = keys.subspan(begin, task_start(keys, (task + 1) * grain) - begin);
    if (own.empty()) return;
    with_offsets_for({own.front(), own.back()}, [&]<class T>(T /*offset*/, Key base) {
      LeafWriter<T> writer(base, sink);
      writer.add_keys(own);
      writer.finish();
    });
  });
  return list;
}

// A DeferredTree that keeps no operand alive, so all leaves must lie in the list's own arena.
Set deferred_over(std::unique_ptr<LeafList> list) {
  return DeferredTree::of(std::move(list), Set(), Set());
}

}  // namespace

Set build_from_sorted(std::span<const Key> keys) {
  IST_ASSERT(ascends_strictly(keys));
  if (keys.empty()) return {};
  if (std::optional<Set> small = build_small(keys)) return *std::move(small);
  return build_ideal(encode_leaves(keys)->leaves());
}

Set build_from_keys(std::span<Key> keys) {
  return build_from_sorted(keys.first(parallel::sort_unique(keys)));
}

Set build_from_keys_for_storing(std::span<Key> keys) {
  keys = keys.first(parallel::sort_unique(keys));
  if (keys.size() <= tuning.task_items) return build_from_sorted(keys);
  return deferred_over(encode_leaves(keys));
}

Set build_from_runs(std::span<Run> runs) {
  if (runs.empty()) return {};
  if (!std::ranges::is_sorted(runs, {}, &Run::first)) {
    std::size_t comparisons = 0;
    std::ranges::sort(runs, [&](const Run& a, const Run& b) {
      if (++comparisons % (1 << 16) == 0) parallel::poll_cancel();
      return a.first < b.first;
    });
  }
  runs = coalesce(runs);
  LeafList list;
  with_offsets_for({runs.front().first, runs.back().last}, [&]<class T>(T /*offset*/, Key base) {
    LeafWriter<T> writer(base, list.sink());
    in_steps<Run>(runs, [&](std::span<const Run> step) { writer.add_runs(step); });
    writer.finish();
  });
  return build_ideal(list.leaves());
}

Set build_from_run(Run run) { return build_from_runs({&run, 1}); }

Set concatenate(std::span<const Set> sets) {
  IST_ASSERT(std::ranges::none_of(sets, &Set::empty));
  if (sets.size() <= 1) return sets.empty() ? Set() : sets.front();
  Vector<Leaf> leaves;
  for (const Set& set : sets) {
    Cursor cursor(set.root());
    for (Leaf leaf; cursor.next(leaf);) leaves.push_back(leaf);
  }
  LeafList list;
  join_set_leaves(leaves, list.sink());
  return build_ideal(list.leaves());
}

struct SetBuilder::State {
  State() : writer(kMinKey, list->sink()) {}

  std::unique_ptr<LeafList> list = std::make_unique<LeafList>();
  LeafWriter<std::uint64_t> writer;
  std::optional<Key> last_of_leaves;
};

SetBuilder::SetBuilder() : state_(std::make_unique<State>()) {}
SetBuilder::~SetBuilder() = default;

void SetBuilder::add_keys(std::span<const Key> keys) {
  in_steps(keys, [&](std::span<const Key> step) { state_->writer.add_keys(step); });
}

void SetBuilder::add_runs(std::span<const Run> runs) {
  in_steps(runs, [&](std::span<const Run> step) { state_->writer.add_runs(step); });
}

void SetBuilder::add_words(Key base, const Byte* words, std::size_t word_count) {
  IST_ASSERT(base % 64 == 0);
  parallel::poll_cancel();
  // Zero words at either end may overlap the previous or the next piece, so they are dropped.
  std::size_t begin = 0;
  while (word_count > 0 && load<std::uint64_t>(words, word_count - 1) == 0) --word_count;
  if (word_count == 0) return;
  while (load<std::uint64_t>(words, begin) == 0) ++begin;
  const std::uint64_t start = distance(kMinKey, base);
  state_->writer.add({words, start}, start + begin * 64, start + word_count * 64 - 1);
}

std::size_t SetBuilder::add_encoded_leaf(Bytes bytes) {
  parallel::poll_cancel();
  Leaf leaf = parse_leading_leaf(bytes);
  expect_intact(!state_->last_of_leaves || *state_->last_of_leaves < leaf.first,
                "its leaves do not ascend");
  state_->last_of_leaves = leaf.last;
  if (is_needlessly_slow(leaf)) {
    add_in_blocks(leaf, state_->writer);
    return leaf.size;
  }
  check_leaf(leaf);
  Byte* copy = state_->list->sink().arena.take(leaf.size).data();
  std::memcpy(copy, leaf.data, leaf.size);
  leaf.data = copy;
  state_->writer.add(leaf);
  return leaf.size;
}

std::size_t SetBuilder::memory_bytes() const {
  return sizeof(State) + state_->list->sink().arena.taken() + state_->list->leaves().size_bytes();
}

Set SetBuilder::finish() {
  state_->writer.finish();
  // Leaves that come encoded are mostly on their way into a table.
  if (state_->last_of_leaves && state_->list->leaves().size() >= tuning.bottom_fanout / 2)
    return deferred_over(std::move(state_->list));
  return build_ideal(state_->list->leaves());
}

}  // namespace ist
