#include "tally/tally.h"

#include <algorithm>
#include <utility>

#include "parallel/cancel.h"
#include "sort/sort.h"
#include "tally/encoded_tally.h"

namespace ist {
namespace {

constexpr std::size_t kLeastPackedEntries = 64;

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

// Empties the list of ids.
Tally tally_of_ids(Vector<Key>& ids, Weight weight) {
  if (ids.empty()) return {};
  if (ids.size() > 1) parallel::sort_keeping_repeats(ids);
  Tally tally;
  tally.reserve(ids.size());
  for (const Key id : std::exchange(ids, {})) append(tally, id, weight);
  return tally;
}

// Where an id's offset and its position fit in one key, those are sorted, which takes vectors.
Tally tally_of_entries(Vector<TallyEntry> entries) {
  Tally tally;
  if (entries.empty()) return tally;
  tally.reserve(entries.size());
  const auto [least, most] = std::ranges::minmax_element(entries, {}, &TallyEntry::id);
  const unsigned position_bits = width_of(entries.size());
  if (entries.size() < kLeastPackedEntries ||
      width_of(distance(least->id, most->id)) + position_bits > 63) {
    std::ranges::sort(entries, {}, &TallyEntry::id);
    for (const auto& [id, weight] : entries) append(tally, id, weight);
    return tally;
  }
  const Buffer<Key> order(entries.size());
  for (std::size_t i = 0; i < entries.size(); ++i) {
    order[i] = static_cast<Key>(distance(least->id, entries[i].id) << position_bits | i);
  }
  parallel::sort_keeping_repeats(order);
  for (const Key packed : order) {
    const TallyEntry& entry = entries[packed & ((Key{1} << position_bits) - 1)];
    append(tally, entry.id, entry.weight);
  }
  return tally;
}

}  // namespace

void TallyBuilder::add_other(Key id, Weight weight) {
  if (weight == -1) {
    minus_ones_.push_back(id);
  } else if (!others_.empty() && others_.back().id == id) {
    others_.back().weight = add_weights(others_.back().weight, weight);
  } else {
    push(others_, {id, weight});
  }
}

Tally TallyBuilder::finish() {
  if (minus_ones_.empty() && others_.empty()) return tally_of_ids(ones_, 1);
  Tally others = tally_of_entries(std::exchange(others_, {}));
  return add_tallies(add_tallies(tally_of_ids(ones_, 1), tally_of_ids(minus_ones_, -1)),
                     std::move(others));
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

Tally sum_of(Terms terms) {
  TallyBuilder loose;
  for (const auto& [id, weight] : terms.loose) loose.add(id, weight);
  const Vector<EncodedTally> encoded(terms.encoded.begin(), terms.encoded.end());
  return add_tallies(sum_by_halves(encoded), loose.finish());
}

Weight weight_in(Terms terms, Key id) {
  Weight sum = 0;
  for (const Bytes bytes : terms.encoded) sum = add_weights(sum, EncodedTally(bytes).weight_of(id));
  for (const TallyEntry& entry : terms.loose) {
    if (entry.id == id) sum = add_weights(sum, entry.weight);
  }
  return sum;
}

}  // namespace ist
