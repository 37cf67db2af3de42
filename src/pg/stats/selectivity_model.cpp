#include "pg/stats/selectivity_model.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "set/algebra.h"
#include "tree/builder.h"
#include "tree/search.h"

namespace ist::pg {
namespace {

double length_of(Run range) { return static_cast<double>(distance(range.first, range.last)) + 1; }

// A column has `distinct` values spread over `range`. Returns the fraction of them that are in the
// set. Each member of the set is assumed to be one of those values, but members that lie close
// together can match no more values than fall between them.
double covered_share(const Set& set, Run range, double distinct) {
  const std::uint64_t count = count_within(set, range);
  const double if_scattered = std::min(1.0, static_cast<double>(count) / distinct);
  if (count <= 1 || distinct >= length_of(range)) return if_scattered;
  const std::uint64_t end = rank(set, range.last);
  const double span = length_of({select(set, end - count), select(set, end - 1)});
  return std::min(if_scattered, (span - 1) / length_of(range) + 1 / distinct);
}

std::optional<std::size_t> index_of_common(const Profile& column, Key member) {
  const auto at = std::ranges::lower_bound(column.common, member);
  if (at == column.common.end() || *at != member) return std::nullopt;
  return at - column.common.begin();
}

// A constant set, split into the column's common members (as indexes into that list) and the rest.
struct Split {
  Split(const Profile& column, const Set& set)
      : rare(split_off_common(set, column, build_from_sorted(column.common),
                              [&](std::size_t index) { common.push_back(index); })) {}

  Vector<std::size_t> common;
  Set rare;
};

// The share of rows with a count above zero.
double share_with_any(const Vector<CountClass>& classes) {
  double share = 0;
  for (const CountClass& rows : classes) share += rows.count > 0 ? rows.share : 0;
  return share;
}

// The chance that a row with `count` common members has a given one. It grows with the count, since
// a larger set is likelier to hold any member. `rate` describes that member; see rate_of().
double chance(double rate, double count) { return count > 0 ? -std::expm1(-rate * count) : 0; }

// The rate at which chance(), averaged over all rows, equals a member's frequency. Found by
// Newton's method.
double rate_of(const Profile& column, double frequency) {
  constexpr int kMaxSteps = 30;
  double rate = 0;
  for (int step = 0; step < kMaxSteps; ++step) {
    double missing = frequency;
    double slope = 0;
    for (const CountClass& rows : column.common_counts) {
      const double present = chance(rate, rows.count);
      missing -= rows.share * present;
      slope += rows.share * rows.count * (1 - present);
    }
    if (missing <= frequency * 1e-3 || slope <= 0) break;
    rate += missing / slope;
  }
  return rate;
}

// A constant set holds the fraction `covered` of the bucket's members. Returns the chance that it
// overlaps a row, given that the row has a member in the bucket.
double chance_of_hit(const Bucket& bucket, double covered) {
  if (covered == 0 || bucket.touching == 0) return 0;
  const double held = std::min(1.0, bucket.frequency / bucket.touching);
  // Each member of the smaller set has an independent chance to be in the larger one.
  const auto [smaller, larger] = std::minmax(covered, held);
  return 1 - std::pow(1 - larger, smaller * bucket.distinct);
}

// The share of rows that hold all these rare members, if members occur independently: a row must
// have some member in each of their buckets, and then each of them in turn.
double share_with_each(const Profile& column, const Set& rare) {
  double share = 1;
  std::uint64_t placed = 0;
  for (const Bucket& bucket : column.buckets) {
    const std::uint64_t count = count_within(rare, bucket.range);
    if (count == 0 || bucket.touching == 0) continue;
    placed += count;
    const double held = std::min(1.0, bucket.frequency / bucket.touching);
    share *= bucket.touching * std::pow(held, static_cast<double>(count));
  }
  return placed == rare.cardinality() ? share : 0;
}

// The share of rows that hold all these rare members as part of one range of consecutive integers.
double share_with_run(const Profile& column, const Set& rare) {
  const Run bounds = rare.bounds();
  double all = 0;
  double long_enough = 0;
  for (const CountClass& rows : column.run_lengths) {
    all += rows.share;
    long_enough += rows.count + 1.5 > length_of(bounds) ? rows.share : 0;
  }
  if (long_enough == 0) return 0;
  return long_enough / all *
         std::min(share_with_member(column, bounds.first), share_with_member(column, bounds.last));
}

// Tells how likely a row of a given size is to use only members of some pool. The odds of a member
// are p / (1 - p), and those of a set are the product over its members. For each size up to
// kMaxSize, this keeps the sum of the odds of all subsets of the pool that have that size.
class SubsetOdds {
 public:
  static constexpr std::size_t kMaxSize = 32;

  // Starts with the rare members. Their odds are tiny, so only their sum, `load`, matters.
  explicit SubsetOdds(double load) {
    odds_[0] = 1;
    for (std::size_t size = 1; size <= kMaxSize; ++size) {
      odds_[size] = odds_[size - 1] * load / static_cast<double>(size);
    }
  }

  void add_member(double frequency) {
    const double odds = frequency / std::max(1 - frequency, 1e-4);
    for (std::size_t size = kMaxSize; size > 0; --size) odds_[size] += odds * odds_[size - 1];
  }

  // The chance that a set of that size, with members from `all`, lies within this pool.
  double share_of(const SubsetOdds& all, double size) const {
    const auto exact = static_cast<std::size_t>(std::min<double>(std::round(size), kMaxSize));
    if (all.odds_[exact] <= 0) return 0;
    const double share = odds_[exact] / all.odds_[exact];
    return size > kMaxSize ? std::pow(share, size / kMaxSize) : share;
  }

 private:
  std::array<double, kMaxSize + 1> odds_{};
};

double mean_size(const Profile& column) {
  double mean = 0;
  for (const float frequency : column.frequencies) mean += frequency;
  for (const Bucket& bucket : column.buckets) mean += bucket.frequency * bucket.distinct;
  return mean;
}

// Nothing says which sets a query picks, and a plan for large ones is the worse mistake. So this is
// the mean size of the smallest, as many as are picked.
double size_of_picked_sets(const Profile& column, double picked) {
  const double mean = mean_size(column);
  if (picked >= 1) return mean;
  double members = 0;
  double left = picked;
  for (const CountClass& rows : column.sizes) {
    const double taken = std::min(left, rows.share);
    members += rows.count * taken;
    left -= taken;
  }
  return std::min(mean, std::max(kGuessedMembersForEachRow, members / picked));
}

// How many members two rows have in common, on average.
double mean_shared(const Profile& a, const Profile& b) {
  double shared = 0;
  for (std::size_t i = 0; i < a.common.size(); ++i) {
    shared += a.frequencies[i] * share_with_member(b, a.common[i]);
  }
  for (std::size_t i = 0; i < b.common.size(); ++i) {
    if (index_of_common(a, b.common[i]).has_value()) continue;
    shared += b.frequencies[i] * share_with_member(a, b.common[i]);
  }
  auto x = a.buckets.begin();
  auto y = b.buckets.begin();
  while (x != a.buckets.end() && y != b.buckets.end()) {
    const Run both{std::max(x->range.first, y->range.first),
                   std::min(x->range.last, y->range.last)};
    if (both.first <= both.last) {
      shared += x->frequency * y->frequency * length_of(both) *
                std::min(x->distinct / length_of(x->range), y->distinct / length_of(y->range));
    }
    ++(x->range.last < y->range.last ? x : y);
  }
  return shared;
}

}  // namespace

double share_with_member(const Profile& column, Key member) {
  if (const auto index = index_of_common(column, member)) return column.frequencies[*index];
  const auto bucket = std::ranges::partition_point(
      column.buckets, [=](const Bucket& other) { return other.range.last < member; });
  return bucket != column.buckets.end() && bucket->range.first <= member ? bucket->frequency : 0;
}

double share_overlapping(const Profile& column, const Set& set) {
  const double nonempty = share_with_any(column.sizes);
  if (nonempty == 0) return 0;
  const Split split(column, set);
  double rate = 0;
  for (const std::size_t index : split.common) rate += rate_of(column, column.frequencies[index]);
  double missed = 1;
  for (const CountClass& rows : column.common_counts) {
    missed -= rows.share * chance(rate, rows.count) / nonempty;
  }
  // A row's members often lie in neighbouring buckets. So that such a row is not counted twice,
  // each bucket adds only the rows that did not match in the previous one.
  double chance_before = 0;
  double hit_before = 0;
  for (const Bucket& bucket : column.buckets) {
    const double chance_here =
        chance_of_hit(bucket, covered_share(split.rare, bucket.range, bucket.distinct));
    const double newly_hit = chance_here * (bucket.touching - bucket.spanning * chance_before);
    if (newly_hit > 0) missed *= 1 - newly_hit / std::max(newly_hit, nonempty - hit_before);
    chance_before = chance_here;
    hit_before = chance_here * bucket.touching;
  }
  return nonempty * (1 - missed);
}

double share_containing(const Profile& column, const Set& set) {
  const Split split(column, set);
  Vector<double> rates;
  for (const std::size_t index : split.common) {
    rates.push_back(rate_of(column, column.frequencies[index]));
  }
  std::ranges::sort(rates, std::greater());
  double share = 0;
  for (const CountClass& rows : column.common_counts) {
    double all_present = 1;
    double room = rows.count;
    for (const double rate : rates) {
      const double present = chance(rate, room);
      all_present *= present;
      room -= 1 - present;  // an unlikely member uses up a place in the row
    }
    share += rows.share * all_present;
  }
  if (split.rare.empty()) return share;
  return share * std::max(share_with_each(column, split.rare), share_with_run(column, split.rare));
}

double share_contained_by(const Profile& column, const Set& set) {
  const Split split(column, set);
  double load = 0;
  double load_in_set = 0;
  for (const Bucket& bucket : column.buckets) {
    load += bucket.load;
    load_in_set += bucket.load * covered_share(split.rare, bucket.range, bucket.distinct);
  }
  SubsetOdds all(load);
  SubsetOdds in_set(load_in_set);
  for (const float frequency : column.frequencies) all.add_member(frequency);
  for (const std::size_t index : split.common) in_set.add_member(column.frequencies[index]);
  double share = 0;
  for (const CountClass& rows : column.sizes) {
    if (rows.count <= static_cast<double>(set.cardinality()) + 0.5) {
      share += rows.share * in_set.share_of(all, rows.count);
    }
  }
  return share;
}

double share_with_unknown_member(const Profile& column, double distinct, double picked) {
  auto members = static_cast<double>(column.common.size());
  for (const Bucket& bucket : column.buckets) members += bucket.distinct;
  return size_of_picked_sets(column, picked) / std::max({members, distinct, 1.0});
}

double share_of_pairs_overlapping(const Profile& a, const Profile& b) {
  return -std::expm1(-mean_shared(a, b));
}

double share_of_pairs_containing(const Profile& superset, const Profile& subset) {
  const double size = mean_size(subset);
  const double found = size > 0 ? std::min(1.0, mean_shared(superset, subset) / size) : 0;
  double share = 0;
  for (const CountClass& rows : subset.sizes) share += rows.share * std::pow(found, rows.count);
  return share;
}

double share_among(const IntegerProfile& column, const Set& set) {
  double share = 0;
  double other_share = 1;
  Vector<Key> matched;
  for (std::size_t i = 0; i < column.common.size(); ++i) {
    other_share -= column.frequencies[i];
    if (!contains(set, column.common[i])) continue;
    share += column.frequencies[i];
    matched.push_back(column.common[i]);
  }
  const Set others = combine(SetOp::kExcept, set, build_from_keys(matched));
  const double distinct =
      std::max(1.0, column.distinct - static_cast<double>(column.common.size()));
  const auto members = static_cast<double>(others.cardinality());
  const Vector<Key>& bounds = column.histogram;
  if (bounds.size() < 2) return share + other_share * std::min(1.0, members / distinct);

  const auto buckets = static_cast<double>(bounds.size() - 1);
  double covered = 0;
  // No member lies from the bucket up to this. A small set has none in most buckets.
  Key next = kMinKey;
  for (std::size_t i = 1; i < bounds.size(); ++i) {
    const bool open_below = i > 1 && bounds[i - 1] < bounds[i];
    const Run range{bounds[i - 1] + (open_below ? 1 : 0), bounds[i]};
    if (next < range.first) next = successor(others, range.first - 1).value_or(kMaxKey);
    if (next > range.last) continue;
    covered += covered_share(others, range, std::clamp(distinct / buckets, 1.0, length_of(range)));
  }
  // Values outside the histogram were missed by the sample or added since, so they count little.
  const double beyond =
      members - static_cast<double>(count_within(others, {bounds.front(), bounds.back()}));
  return share + other_share * (covered / buckets + std::min(beyond / distinct, 0.01 / buckets));
}

}  // namespace ist::pg
