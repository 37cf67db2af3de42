#include "tally/tally.h"

#include <algorithm>
#include <utility>

#include "merge/merge_trees.h"
#include "parallel/cancel.h"
#include "set/algebra.h"
#include "set/combine_many.h"
#include "sort/sort.h"
#include "tally/encoded_tally.h"
#include "tree/builder.h"

namespace ist {
namespace {

// The id is not below the tally's last.
void append(Tally& tally, Key id, Weight weight) {
  if (tally.empty() || tally.back().id != id) {
    tally.push_back({id, weight});
  } else {
    tally.back().weight = add_weights(tally.back().weight, weight);
  }
  if (tally.back().weight == 0) tally.pop_back();
}

// Splits the tallies where half of the entries lie on each side, so that large ones are copied
// least.
Tally sum_by_halves(std::span<const EncodedTally> tallies) {
  parallel::poll_cancel();
  if (tallies.empty()) return {};
  if (tallies.size() == 1) return tallies.front().entries();
  std::size_t entries = 0;
  for (const EncodedTally& tally : tallies) entries += tally.size();
  std::size_t half = 1;
  for (std::size_t taken = tallies.front().size();
       half + 1 < tallies.size() && 2 * taken + tallies[half].size() < entries; ++half) {
    taken += tallies[half].size();
  }
  return add_tallies(sum_by_halves(tallies.first(half)), sum_by_halves(tallies.subspan(half)));
}

// A tally's ids by the sign of their weights, and the negative weights.
struct SplitTally {
  explicit SplitTally(const Tally& tally)
      : room_for_added(tally.size()), room_for_removed(tally.size()), sums(tally.size()) {
    std::size_t negatives = 0;
    for (std::size_t i = 0; i < tally.size(); ++i) {
      room_for_added[i - negatives] = room_for_removed[negatives] = tally[i].id;
      sums[negatives] = tally[i].weight;
      negatives += tally[i].weight < 0;
    }
    added = room_for_added.first(tally.size() - negatives);
    removed = room_for_removed.first(negatives);
  }

  Buffer<Key> room_for_added;
  Buffer<Key> room_for_removed;
  Buffer<PlainWeight> sums;
  std::span<Key> added;
  std::span<Key> removed;
};

// Keeps the ids that have no weight left once the sets' weights are added to theirs. No sum is
// negative, so an id that lies within the bounds of only one set is in that set.
std::span<Key> keep_cancelled(std::span<Key> ids, PlainWeight* sums,
                              std::span<const EncodedTally> sets) {
  if (ids.empty()) return ids;
  Vector<Run> bounds;
  for (const EncodedTally& set : sets) bounds.push_back(set.ids().bounds());
  for (std::size_t i = 0; i < sets.size(); ++i) {
    parallel::poll_cancel();
    const auto [first, last] = bounds[i];
    const std::span<const Key> inside(std::ranges::lower_bound(ids, first),
                                      std::ranges::upper_bound(ids, last));
    if (inside.empty()) continue;
    const auto overlaps = [&](const Run& other) {
      return other.first <= inside.back() && inside.front() <= other.last;
    };
    sets[i].add_weights_to(inside, {sums + (inside.data() - ids.data()), inside.size()},
                           std::ranges::count_if(bounds, overlaps) == 1);
  }
  std::size_t count = 0;
  for (std::size_t i = 0; i < ids.size(); ++i) {
    ids[count] = ids[i];
    count += sums[i] <= 0;
  }
  return ids.first(count);
}

// The result is most likely stored or sent next, so a batch that copies paths would not pay.
Set apply_for_storing(SetOp op, const Set& set, const Set& changes) {
  if (changes.empty()) return set;
  return merge_sets(op, MergeOperand::whole(set), MergeOperand::whole(changes), Build::kWhenNeeded);
}

// A large tally is stored in pieces, each for a range of ids, and those need only be joined. The
// tallies that overlap them are united with the added ids.
std::pair<Set, Set> joined_and_rest(std::span<EncodedTally> sets, std::span<const Key> added) {
  std::ranges::sort(sets, std::greater(), &EncodedTally::size);
  Vector<Set> ranges;
  Vector<Run> bounds;
  Vector<OwnedSet> rest;
  for (const EncodedTally& set : sets) {
    parallel::poll_cancel();
    const Run own = set.ids().bounds();
    const auto next = std::ranges::lower_bound(bounds, own.first, {}, &Run::last);
    if (next != bounds.end() && next->first <= own.last) {
      rest.push_back(set.ids().owned());
    } else {
      ranges.insert(ranges.begin() + (next - bounds.begin()), set.ids());
      bounds.insert(next, own);
    }
  }
  if (!added.empty()) rest.push_back(build_from_sorted(added).owned());
  return {concatenate(ranges), rest.empty() ? Set() : combine_many(SetOp::kUnion, rest)};
}

}  // namespace

void TallyBuilder::add(Key id, Weight weight) {
  if (weight == 1) {
    ones_.push_back(id);
  } else if (!others_.empty() && others_.back().id == id) {
    others_.back().weight += weight;
  } else {
    others_.push_back({id, weight});
  }
}

Tally TallyBuilder::finish() {
  parallel::sort_keeping_repeats(ones_);
  std::ranges::sort(others_, {}, &TallyEntry::id);
  Tally ones;
  Tally others;
  ones.reserve(ones_.size());
  for (const Key id : std::exchange(ones_, {})) append(ones, id, 1);
  for (const TallyEntry& entry : std::exchange(others_, {})) append(others, entry.id, entry.weight);
  return add_tallies(std::move(ones), std::move(others));
}

Tally add_tallies(Tally a, Tally b) {
  if (a.empty()) return b;
  if (b.empty()) return a;
  if (b.back().id < a.front().id) a.swap(b);
  if (a.back().id < b.front().id) {
    a.insert(a.end(), b.begin(), b.end());
    return a;
  }
  Tally sum;
  sum.reserve(a.size() + b.size());
  const TallyEntry* next[] = {a.data(), b.data()};
  const TallyEntry* const ends[] = {a.data() + a.size(), b.data() + b.size()};
  while (next[0] != ends[0] && next[1] != ends[1]) {
    // Which comes first cannot be predicted, so that takes no branch.
    const bool b_first = next[1]->id < next[0]->id;
    const TallyEntry* least = b_first ? next[1] : next[0];
    sum.push_back(*least);
    if (next[0]->id == next[1]->id) append(sum, least->id, (next[1]++)->weight);
    next[0] += !b_first;
    next[1] += b_first;
  }
  sum.insert(sum.end(), next[0], ends[0]);
  sum.insert(sum.end(), next[1], ends[1]);
  return sum;
}

Tally sum_of_tallies(std::span<const Bytes> tallies) {
  return sum_by_halves(Vector<EncodedTally>(tallies.begin(), tallies.end()));
}

Set ids_of_tallies(std::span<const Bytes> tallies) {
  Vector<EncodedTally> lists;
  Vector<EncodedTally> sets;
  for (const Bytes bytes : tallies) {
    EncodedTally tally(bytes);
    (tally.is_list() ? lists : sets).push_back(std::move(tally));
  }
  const SplitTally changes(sum_by_halves(lists));
  const Set cancelled =
      build_from_sorted(keep_cancelled(changes.removed, changes.sums.data(), sets));
  const auto [joined, rest] = joined_and_rest(sets, changes.added);
  if (cancelled.empty()) return apply_for_storing(SetOp::kUnion, joined, rest);
  // Flipping both kinds of change at once writes the large set only once.
  const Set present = combine(SetOp::kIntersect, combine(SetOp::kUnion, rest, cancelled), joined);
  const Set wanted = combine(SetOp::kExcept, rest, cancelled);
  return apply_for_storing(SetOp::kXor, joined, combine(SetOp::kXor, present, wanted));
}

}  // namespace ist
