// From the terms of a tally to a set or a map. Most of a group is stored in the form of that value,
// so the work follows what is pending, and not the size of the group.
#include <algorithm>
#include <optional>
#include <string>
#include <utility>

#include "formula/evaluate.h"
#include "map/algebra.h"
#include "map/builder.h"
#include "map/queries.h"
#include "merge/merge_trees.h"
#include "parallel/cancel.h"
#include "set/algebra.h"
#include "set/members.h"
#include "sort/sort.h"
#include "tally/encoded_tally.h"
#include "tally/tally.h"
#include "tree/builder.h"

namespace ist {
namespace {

// A large tally is stored in pieces, each for a range of ids, and those need only be joined.
struct Pieces {
  Vector<Set> disjoint;  // ascending
  Vector<Set> others;

  explicit Pieces(std::span<EncodedTally> tallies) {
    std::ranges::sort(tallies, std::greater(), &EncodedTally::size);
    Vector<Run> bounds;
    for (const EncodedTally& tally : tallies) {
      parallel::poll_cancel();
      const Run own = tally.tree().bounds();
      const auto next = std::ranges::lower_bound(bounds, own.first, {}, &Run::last);
      if (next != bounds.end() && next->first <= own.last) {
        others.push_back(tally.tree());
      } else {
        disjoint.insert(disjoint.begin() + (next - bounds.begin()), tally.tree());
        bounds.insert(next, own);
      }
    }
  }
};

// What the terms that are not sets add up to, by the sign of each id's sum.
struct NetChanges {
  Vector<Key> added;
  Vector<Key> removed;
  Vector<PlainWeight> sums;  // of the removed ones

  explicit NetChanges(SplitEntries entries)
      : added(std::move(entries.added)), removed(std::move(entries.removed)) {
    if (removed.empty()) {
      added.resize(parallel::sort_unique(added));
      return;
    }
    parallel::sort_keeping_repeats(added);
    parallel::sort_keeping_repeats(removed);
    std::ranges::sort(entries.excess, {}, &TallyEntry::id);
    cancel_out(entries.excess);
  }

 private:
  void cancel_out(std::span<const TallyEntry> excess) {
    sums.reserve(removed.size());
    std::size_t kept = 0;
    std::size_t next_added = 0;
    const auto keep = [&](Key id) {
      if (kept == 0 || added[kept - 1] != id) added[kept++] = id;
    };
    for (std::size_t i = 0; i < removed.size();) {
      const Key id = removed[i];
      Weight sum = 0;
      for (; i < removed.size() && removed[i] == id; ++i) --sum;
      while (next_added < added.size() && added[next_added] < id) keep(added[next_added++]);
      const std::size_t first_added = next_added;
      for (; next_added < added.size() && added[next_added] == id; ++next_added) ++sum;
      for (; !excess.empty() && excess.front().id <= id; excess = excess.subspan(1)) {
        if (excess.front().id == id) sum = add_weights(sum, excess.front().weight);
      }
      if (sum > 0 && next_added > first_added) keep(id);
      if (sum < 0) {
        removed[sums.size()] = id;
        sums.push_back(sum);
      }
    }
    while (next_added < added.size()) keep(added[next_added++]);
    added.resize(kept);
    removed.resize(sums.size());
  }
};

// Keeps the ids that have no weight left once the sets' weights are added to theirs. No sum is
// negative, so an id that lies within the bounds of only one set is in that set.
std::span<Key> keep_cancelled(std::span<Key> ids, PlainWeight* sums,
                              std::span<const EncodedTally> sets) {
  if (ids.empty()) return ids;
  Vector<Run> bounds;
  for (const EncodedTally& set : sets) bounds.push_back(set.tree().bounds());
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
Set apply_changes(SetOp op, const Set& set, const Set& changes) {
  if (changes.empty() || set.empty()) return combine(op, set, changes);
  return merge_sets(op, MergeOperand::whole(set), MergeOperand::whole(changes), Build::kWhenNeeded);
}

// Starting two merges would take longer than decoding so few members.
constexpr std::size_t kMostDecodedMembers = 1024;

// The added ids are not among the cancelled ones.
Set apply_to_members(const EncodedTally& set, std::span<const Key> added,
                     std::span<const Key> cancelled) {
  const ShortBuffer<Key, 2 * kMostDecodedMembers> result(set.size() + added.size());
  Key* out = result.data();
  std::size_t left = set.size();
  KeyReader reader(set.tree());
  for (auto keys = reader.next(); !keys.empty(); keys = reader.next()) {
    expect_intact(keys.size() <= left, "a tally has more ids than it says");
    left -= keys.size();
    while (!added.empty() || !cancelled.empty()) {
      const bool adds = cancelled.empty() || (!added.empty() && added.front() < cancelled.front());
      std::span<const Key>& changes = adds ? added : cancelled;
      const Key id = changes.front();
      if (keys.empty() || id > keys.back()) break;
      const Key* next = keys.data();
      while (*next < id) *out++ = *next++;
      keys = {next + (*next == id), keys.data() + keys.size()};
      if (adds) *out++ = id;
      changes = changes.subspan(1);
    }
    out = std::ranges::copy(keys, out).out;
  }
  return build_from_sorted({result.data(), std::ranges::copy(added, out).out});
}

Set union_of(std::span<EncodedTally> sets, const Set& more) {
  if (sets.size() <= 1) {
    return sets.empty() ? more : apply_changes(SetOp::kUnion, sets.front().tree(), more);
  }
  const Pieces pieces(sets);
  Vector<Set> rest;
  for (const Set& set : pieces.others) rest.push_back(set.owned());
  if (!more.empty()) rest.push_back(more.owned());
  return apply_changes(SetOp::kUnion, concatenate(pieces.disjoint),
                       rest.empty() ? Set() : combine_many(SetOp::kUnion, rest));
}

bool fits_value(const TallyEntry& entry) {
  return entry.weight == static_cast<Value>(entry.weight);
}

Map map_of(const Tally& tally) {
  if (tally.empty()) return {};
  return build_map(1, tally.size(), [&](std::size_t /*task*/, MapWriter& writer) {
    for (const TallyEntry& entry : tally) {
      if (!fits_value(entry)) {
        throw Error(ErrorKind::kOutOfRange,
                    "the sum for key " + std::to_string(entry.id) + " is out of range for bigint");
      }
      writer.add(MapEntry{entry.id, entry.id, static_cast<Value>(entry.weight)});
    }
  });
}

// The terms as two maps. Weights that cancel out may stay as zeros, but only for keys of `changes`.
struct TwoMaps {
  Map settled;
  Map changes;
};

// Nothing if a sum on the way leaves the range of a Value, which the last one need not do.
std::optional<TwoMaps> as_two_maps(Terms terms) {
  Vector<EncodedTally> stored;
  Vector<Bytes> lists;
  for (const Bytes bytes : terms.encoded) {
    EncodedTally tally(bytes);
    tally.form() == TallyForm::kMap ? stored.push_back(std::move(tally)) : lists.push_back(bytes);
  }
  const Tally listed = sum_of({lists, terms.loose});
  if (!std::ranges::all_of(listed, fits_value)) return std::nullopt;
  if (stored.empty()) return TwoMaps{map_of(listed), {}};
  const Pieces pieces(stored);
  Vector<Map> rest(pieces.others.begin(), pieces.others.end());
  rest.push_back(map_of(listed));
  Carries carries;
  Map changes =
      fold_in_pairs(rest, [&](const Map& a, const Map& b) { return add(a, b, &carries); });
  if (!carries.empty()) return std::nullopt;
  return TwoMaps{concatenate_maps(pieces.disjoint), std::move(changes)};
}

TwoMaps two_maps_of(Terms terms) {
  std::optional<TwoMaps> maps = as_two_maps(terms);
  return maps.has_value() ? *std::move(maps) : TwoMaps{map_of(sum_of(terms)), {}};
}

Map without_any(const Map& map, const Set& keys) { return keys.empty() ? map : without(map, keys); }

// With few terms, growing the lists of changes costs less than this second look at each.
std::size_t expected_changes(Terms terms) {
  std::size_t changes = terms.loose.size();
  for (const Bytes bytes : terms.encoded.size() > 2 ? terms.encoded : std::span<const Bytes>()) {
    const EncodedTally tally(bytes);
    if (tally.form() != TallyForm::kSet) changes += tally.size();
  }
  return changes;
}

bool is_one_term(Terms terms) { return terms.encoded.size() == 1 && terms.loose.empty(); }

}  // namespace

Set ids_of(Terms terms) {
  Vector<EncodedTally> sets;
  SplitEntries entries;
  const std::size_t expected = expected_changes(terms);
  entries.added.reserve(expected);
  entries.removed.reserve(expected);
  for (const Bytes bytes : terms.encoded) {
    parallel::poll_cancel();
    EncodedTally tally(bytes);
    if (tally.form() != TallyForm::kSet) {
      tally.split_into(entries);
    } else if (is_one_term(terms)) {
      return tally.tree();
    } else {
      sets.push_back(std::move(tally));
    }
  }
  entries.add(terms.loose);
  NetChanges changes(std::move(entries));
  const std::span<const Key> cancelled = keep_cancelled(changes.removed, changes.sums.data(), sets);
  if (sets.size() == 1 && sets.front().size() <= kMostDecodedMembers) {
    return apply_to_members(sets.front(), changes.added, cancelled);
  }
  return apply_changes(SetOp::kExcept, union_of(sets, build_from_sorted(changes.added)),
                       build_from_sorted(cancelled));
}

Map counts_of(Terms terms) {
  const auto [settled, changes] = two_maps_of(terms);
  if (changes.empty()) return settled;
  const Map counts = add(settled, changes);
  return without_any(counts, keys_by_value(counts, {kMinKey, 0}));
}

// An id without rows has the sum zero, so it cannot be in the settled map alone.
Map sums_of(Terms counts, Terms sums) {
  const Set ids = ids_of(counts);
  if (ids.empty()) return {};
  const auto [settled, changes] = two_maps_of(sums);
  if (changes.empty() && settled.cardinality() == ids.cardinality()) return settled;
  const Set unsettled = combine(SetOp::kExcept, ids, keys_of(settled));
  const Map more = unsettled.empty() ? changes : overlay(map_of(unsettled, 0), changes);
  return without_any(add(settled, more), combine(SetOp::kExcept, keys_of(changes), ids));
}

Map sums_at(Terms counts, Terms sums, std::span<const Key> ids) {
  Tally found;
  for (const Key id : ids) {
    if (weight_in(counts, id) > 0) found.push_back({id, weight_in(sums, id)});
  }
  return map_of(found);
}

}  // namespace ist
