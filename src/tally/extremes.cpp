// An id's extreme is that of all the pairs that were added, unless a pair with that value was also
// removed. Only such a *doubtful* id needs a look at its other values.
#include "tally/extremes.h"

#include <algorithm>
#include <optional>
#include <queue>
#include <utility>

#include "map/builder.h"
#include "map/queries.h"
#include "map/reader.h"
#include "map/small_map.h"
#include "parallel/cancel.h"
#include "set/algebra.h"
#include "tally/encoded_tally.h"
#include "tree/builder.h"

namespace ist {
namespace {

bool beats(Fold fold, Value a, Value b) { return fold == Fold::kLeast ? a < b : a > b; }

// Of the entries with that sign.
Map extremes_in(Fold fold, std::span<const PairEntry> entries, bool is_positive) {
  Vector<Key> ids;
  Vector<Value> values;
  ids.reserve(entries.size());
  values.reserve(entries.size());
  for (const PairEntry& entry : entries) {
    if ((entry.weight > 0) != is_positive) continue;
    if (ids.empty() || ids.back() != entry.id) {
      ids.push_back(entry.id);
      values.push_back(entry.value);
    } else if (fold == Fold::kGreatest) {
      values.back() = entry.value;
    }
  }
  if (ids.empty()) return {};
  if (ids.size() <= kMaxSmallMembers) {
    SmallMapWriter small;
    for (std::size_t i = 0; i < ids.size(); ++i) small.add(ids[i], values[i]);
    return small.finish();
  }
  return build_map(1, 4 * ids.size(), [&](std::size_t /*task*/, MapWriter& writer) {
    writer.add(MapEntries{ids.data(), ids.data(), values.data(), ids.size()});
  });
}

// A large tally is stored in pieces, each for a range of ids. Those need only be joined, so the
// maps are first strung into as few chains as their overlaps allow.
Map fold_all(Fold fold, Vector<Map> maps) {
  std::erase_if(maps, [](const Map& map) { return map.empty(); });
  if (maps.size() > 2) {
    std::ranges::sort(maps, {}, [](const Map& map) { return map.tree().bounds().first; });
    Vector<Vector<Set>> chains;
    using End = std::pair<Key, std::size_t>;  // of a chain, and its number
    std::priority_queue<End, Vector<End>, std::greater<>> ends;
    for (const Map& map : maps) {
      const Run bounds = map.tree().bounds();
      std::size_t chain = chains.size();
      if (!ends.empty() && ends.top().first < bounds.first) {
        chain = ends.top().second;
        ends.pop();
      } else {
        chains.emplace_back();
      }
      chains[chain].push_back(map.tree());
      ends.emplace(bounds.last, chain);
    }
    maps.clear();
    for (const Vector<Set>& chain : chains) {
      parallel::poll_cancel();
      maps.push_back(concatenate_maps(chain));
    }
    std::ranges::sort(maps, {}, &Map::approximate_bytes);
  }
  return fold_in_pairs(maps, [&](const Map& a, const Map& b) { return fold_maps(fold, a, b); });
}

// The first position from `at` on whose id is not below the wanted one. It is mostly near.
template <class IdAt>
std::size_t gallop(std::size_t at, std::size_t end, Key wanted, const IdAt& id_at) {
  std::size_t step = 1;
  for (; at + step <= end && id_at(at + step - 1) < wanted; step *= 2) at += step;
  while ((step /= 2) > 0) {
    if (at + step <= end && id_at(at + step - 1) < wanted) at += step;
  }
  return at;
}

// Reads the pairs of ascending ids from one list.
class PairFinder {
 public:
  explicit PairFinder(const PairList& list) : list_(list) {}

  PairList::Stretch find(Key id) {
    at_ = gallop(at_, list_.id_count(), id, [&](std::size_t i) { return list_.id(i); });
    expect_intact(at_ < list_.id_count() && list_.id(at_) == id, "a tally lacks one of its ids");
    return list_.stretch_of(at_);
  }
  PairEntry entry(Key id, std::size_t position) const {
    return {id, list_.value(position), list_.weight(position)};
  }

 private:
  PairList list_;
  std::size_t at_ = 0;
};

// Gathers enough pairs to settle the doubtful ids. If n pairs of an id were removed, one of its
// best n + 1 values is left, and so no later one is read.
class Recount {
 public:
  Recount(Fold fold, const Set& doubtful, const PairTerms& terms)
      : fold_(fold),
        doubtful_(doubtful),
        terms_(terms),
        ids_(members_in_tally(doubtful)),
        removals_(ids_.size(), 0),
        worst_(ids_.size(), fold == Fold::kLeast ? kMaxKey : kMinKey) {}

  void take_loose(std::span<const PairEntry> loose) {
    std::size_t i = 0;
    for (const PairEntry& entry : loose) {
      i = position_of(entry.id, i);
      if (i == ids_.size() || ids_[i] != entry.id) continue;
      found_.push_back(entry);
      removals_[i] += entry.weight < 0;
    }
  }

  void take_removed(std::span<const Map> extremes) {
    for (std::size_t term = 0; term < extremes.size(); ++term) {
      const Map hits = only(extremes[term], doubtful_);
      if (hits.empty()) continue;
      PairFinder pairs(EncodedPairs::of(terms_.read_pairs(term)).removed);
      for_each_hit(hits, [&](std::size_t i, Value /*extreme*/) {
        const auto [begin, end] = pairs.find(ids_[i]);
        for (std::size_t at = begin; at < end; ++at) found_.push_back(pairs.entry(ids_[i], at));
        removals_[i] += end - begin;
      });
    }
  }

  // After the other two. The terms with the best values go first, so that later ones may be passed.
  void take_added(std::span<const Map> extremes) {
    Vector<Map> hits;
    Vector<std::pair<Value, std::size_t>> order;
    for (const Map& map : extremes) {
      if (hits.emplace_back(only(map, doubtful_)).empty()) continue;
      const Run values = value_bounds(hits.back());
      order.emplace_back(fold_ == Fold::kLeast ? values.first : ~values.last, hits.size() - 1);
    }
    std::ranges::sort(order);
    for (const auto& best_and_term : order) {
      const std::size_t term = best_and_term.second;
      std::optional<PairFinder> pairs;
      for_each_hit(hits[term], [&](std::size_t i, Value extreme) {
        if (beats(fold_, worst_[i], extreme)) return;
        if (!pairs.has_value()) pairs.emplace(EncodedPairs::of(terms_.read_pairs(term)).added);
        take_best(*pairs, i);
      });
    }
  }

  Map finish() const { return extremes_in(fold_, tally_of_pairs(found_), true); }

 private:
  std::size_t position_of(Key id, std::size_t from) const {
    return gallop(from, ids_.size(), id, [&](std::size_t i) { return ids_[i]; });
  }

  template <class Visit>
  void for_each_hit(const Map& hits, const Visit& visit) const {
    TreeReader reader(hits);
    std::size_t i = 0;
    for (MapEntries runs = reader.next(); runs.count > 0; runs = reader.next()) {
      for (std::size_t run = 0; run < runs.count; ++run) {
        for (i = position_of(runs.firsts[run], i); i < ids_.size() && ids_[i] <= runs.lasts[run];)
          visit(i++, runs.values[run]);
      }
    }
  }

  void take_best(PairFinder& pairs, std::size_t i) {
    const auto [begin, end] = pairs.find(ids_[i]);
    for (std::size_t taken = 0; taken < end - begin; ++taken) {
      const PairEntry entry =
          pairs.entry(ids_[i], fold_ == Fold::kLeast ? begin + taken : end - 1 - taken);
      if (beats(fold_, worst_[i], entry.value)) return;
      found_.push_back(entry);
      if (taken == removals_[i]) worst_[i] = entry.value;
    }
  }

  Fold fold_;
  const Set& doubtful_;
  const PairTerms& terms_;
  Vector<Key> ids_;
  // For each of those: how many pairs were removed, and the worst value that may still matter.
  Vector<std::size_t> removals_;
  Vector<Value> worst_;
  Vector<PairEntry> found_;
};

PairTally loose_tally(std::span<const PairEntry> loose, std::span<const Key> lookups) {
  if (lookups.empty()) return tally_of_pairs(loose);
  Vector<PairEntry> wanted;
  for (const PairEntry& entry : loose) {
    if (std::ranges::binary_search(lookups, entry.id)) wanted.push_back(entry);
  }
  return tally_of_pairs(wanted);
}

Map fold_with(Fold fold, const Vector<Map>& maps, const Map& last) {
  Map folded = fold_all(fold, maps);
  return last.empty() ? folded : fold_maps(fold, folded, last);
}

}  // namespace

Vector<Byte> encode_extremes(Fold fold, std::span<const PairEntry> entries) {
  IST_ASSERT(fold != Fold::kSum && entries.size() <= kMostEncodedEntries);
  Vector<Byte> out;
  for (const bool is_positive : {true, false})
    append_tree(out, extremes_in(fold, entries, is_positive).tree());
  return out;
}

Map extremes_of(Fold fold, const PairTerms& terms, std::span<const Key> lookups) {
  IST_ASSERT(fold != Fold::kSum);
  const Set wanted = lookups.empty() ? Set() : build_from_sorted(lookups);
  Vector<Map> added;
  Vector<Map> removed;
  for (const Bytes bytes : terms.extremes) {
    parallel::poll_cancel();
    ByteReader reader(bytes);
    for (Vector<Map>* side : {&added, &removed}) {
      std::size_t size = 0;
      const Map map(take_tree(reader, size));
      side->push_back(lookups.empty() ? map : only(map, wanted));
    }
    expect_intact(reader.left() == 0, "a tally has spare bytes");
  }
  const PairTally loose = loose_tally(terms.loose, lookups);
  Map best = fold_with(fold, added, extremes_in(fold, loose, true));
  const Map best_removed = fold_with(fold, removed, extremes_in(fold, loose, false));
  if (best_removed.empty()) return best;
  const Set doubtful = keys_by_comparison(best, {.equal = true}, best_removed);
  if (doubtful.empty()) return best;

  Recount recount(fold, doubtful, terms);
  recount.take_loose(loose);
  recount.take_removed(removed);
  recount.take_added(added);
  const Map recounted = recount.finish();
  const Set gone = combine(SetOp::kExcept, doubtful, keys_of(recounted));
  return overlay(gone.empty() ? best : without(best, gone), recounted);
}

}  // namespace ist
