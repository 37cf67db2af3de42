// One pass counts the values in buckets. That tells the bucket of each wanted rank, and another
// pass makes an exact histogram of those buckets alone.
#include "aggregate/percentiles.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <mutex>

#include "aggregate/sum_accumulator.h"
#include "map/queries.h"
#include "map/reader.h"
#include "map/scan.h"
#include "parallel/cancel.h"
#include "sort/sort.h"

namespace ist {
namespace {

constexpr const char* kWrongCount = "its members do not match its count";

// Counts from 0, in ascending order of value.
using Rank = Key;

// Rounds as percentile_disc does.
Rank rank_of(double fraction, std::uint64_t keys) {
  IST_ASSERT(fraction >= 0 && fraction <= 1);
  const auto row = static_cast<std::uint64_t>(std::ceil(fraction * static_cast<double>(keys)));
  return static_cast<Rank>(std::clamp<std::uint64_t>(row, 1, keys) - 1);
}

// Ascending ranges of values. Counts and amounts crowd near their least value, so a range grows
// with its distance from there: it is the exponent and the leading bits of that distance.
class Buckets {
 public:
  explicit Buckets(Run bounds) : least_(bounds.first), span_(distance(bounds.first, bounds.last)) {}

  std::size_t count() const { return of(advance(least_, span_)) + 1; }
  std::size_t of(Value value) const {
    constexpr unsigned kDroppedBits = 52 - 7;
    // In a damaged map, one pass may meet a leaf that the pass for the bounds did not.
    const std::uint64_t steps = std::min(distance(least_, value), span_);
    // Without its lowest bit the distance is a positive Key, which converts in one instruction.
    const auto half = static_cast<double>(static_cast<Key>(steps >> 1));
    return (std::bit_cast<std::uint64_t>(half + 1) - std::bit_cast<std::uint64_t>(1.0)) >>
           kDroppedBits;
  }

 private:
  Value least_;
  std::uint64_t span_;
};

// Calls visit(value, how many keys have it) for each entry.
template <class Visit>
void for_each_value(TaskLeaves leaves, const Visit& visit) {
  DecodedLeaf decoded;
  for (Leaf leaf; leaves.next(leaf);) {
    decoded.open(leaf);
    if (decoded.has_runs()) {
      const MapEntries runs = decoded.entries();
      for (std::size_t i = 0; i < runs.count; ++i) visit(runs.values[i], runs[i].keys());
    } else {
      for (const Value value : std::span(decoded.values(), decoded.count())) visit(value, 1);
    }
  }
}

Vector<std::uint64_t> count_by_bucket(const Map& map, Buckets buckets) {
  std::mutex mutex;
  Vector<std::uint64_t> counts(buckets.count());
  scan(map, [&](TaskLeaves leaves) {
    Vector<std::uint64_t> own(buckets.count());
    for_each_value(leaves, [buckets, in = own.data()](Value value, std::uint64_t keys) {
      in[buckets.of(value)] += keys;
    });
    const std::lock_guard lock(mutex);
    std::ranges::transform(counts, own, counts.begin(), std::plus());
  });
  return counts;
}

// Marks the buckets that hold the ascending ranks. Turns each into its rank among the values of
// those buckets.
Vector<Byte> choose_buckets(std::span<const std::uint64_t> counts, std::span<Rank> ranks) {
  Vector<Byte> chosen(counts.size());
  std::uint64_t passed = 0;
  std::uint64_t left_out = 0;
  std::size_t bucket = 0;
  for (Rank& rank : ranks) {
    while (static_cast<std::uint64_t>(rank) - passed >= counts[bucket]) {
      passed += counts[bucket];
      if (chosen[bucket] == 0) left_out += counts[bucket];
      expect_intact(++bucket < counts.size(), kWrongCount);
    }
    chosen[bucket] = 1;
    rank -= static_cast<Rank>(left_out);
  }
  return chosen;
}

Map histogram_of_chosen(const Map& map, Buckets buckets, const Byte* chosen) {
  std::mutex mutex;
  Vector<Term> parts;
  scan(map, [&](TaskLeaves leaves) {
    SumAccumulator own;
    for_each_value(leaves, [buckets, chosen, &own](Value value, std::uint64_t keys) {
      if (chosen[buckets.of(value)] != 0) own.add(value, static_cast<Value>(keys));
    });
    Term part = Term::of(own.result());
    const std::lock_guard lock(mutex);
    parts.push_back(std::move(part));
  });
  return sum_terms(parts, nullptr);
}

// Replaces each of the ascending ranks with its value.
void look_up(const Map& histogram, std::span<Rank> ranks) {
  TreeReader reader(histogram);
  std::uint64_t passed = 0;
  while (!ranks.empty()) {
    const MapEntries next = reader.next();
    expect_intact(next.count > 0, kWrongCount);
    for (std::size_t i = 0; i < next.count; ++i) {
      const auto each = static_cast<std::uint64_t>(next.values[i]);
      const std::uint64_t keys = each * next[i].keys();
      for (; !ranks.empty() && ranks[0] - passed < keys; ranks = ranks.subspan(1))
        ranks[0] = advance(next.firsts[i], (ranks[0] - passed) / each);
      passed += keys;
    }
  }
}

}  // namespace

void percentiles(const Map& map, std::span<const double> fractions, Value* out) {
  if (fractions.empty()) return;
  const std::uint64_t keys = map.cardinality();
  expect_intact(keys > 0 && keys <= kMaxMembers, kWrongCount);
  Vector<Rank> ranks(fractions.size());
  std::ranges::transform(fractions, ranks.begin(), [&](double f) { return rank_of(f, keys); });
  ranks.resize(parallel::sort_unique(ranks));

  const Buckets buckets(value_bounds(map));
  const Map whole(map.tree().resident());
  Vector<Key> found = ranks;
  const Vector<Byte> chosen = choose_buckets(count_by_bucket(whole, buckets), found);
  look_up(histogram_of_chosen(whole, buckets, chosen.data()), found);

  for (std::size_t i = 0; i < fractions.size(); ++i) {
    parallel::poll_cancel();
    out[i] = found[std::ranges::lower_bound(ranks, rank_of(fractions[i], keys)) - ranks.begin()];
  }
}

}  // namespace ist
