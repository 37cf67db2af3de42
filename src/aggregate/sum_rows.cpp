// Rows are split by the leading bits of their keys, until each bucket suits a SumTable.
#include <algorithm>

#include "aggregate/sum.h"
#include "aggregate/sum_table.h"
#include "map/builder.h"
#include "parallel/parallel_for.h"

namespace ist {
namespace {

// With more buckets, the rows that are being written would not stay in the cache.
constexpr unsigned kMostBucketBits = 9;

std::size_t rows_per_task() { return 2 * tuning.task_items; }

Run key_bounds(std::span<const Row> rows) {
  const std::size_t ranges = parallel::range_count(rows.size(), rows_per_task());
  const ShortBuffer<Run, 1> parts(ranges);
  parallel::for_ranges(rows.size(), rows_per_task(), [&](std::size_t begin, std::size_t end) {
    Run bounds{kMaxKey, kMinKey};
    for (const Row& row : rows.subspan(begin, end - begin))
      bounds = {std::min(bounds.first, row.key), std::max(bounds.last, row.key)};
    parts[begin / rows_per_task()] = bounds;
  });
  return {std::ranges::min(parts.first(ranges), {}, &Run::first).first,
          std::ranges::max(parts.first(ranges), {}, &Run::last).last};
}

// How many leading bits tell the buckets apart. It is 0 if the rows suit a table as they are: if
// they are few, or each of their keys gets a slot of its own.
unsigned bucket_bits(std::size_t rows, Run bounds) {
  const std::uint64_t span = distance(bounds.first, bounds.last);
  if (span == ~std::uint64_t{0}) return std::clamp(width_of(rows / 1024), 1U, kMostBucketBits);
  return std::min({width_of((rows - 1) * SumTable::kSlotsPerKey / SumTable::most_slots()),
                   width_of(span / SumTable::most_slots()), kMostBucketBits});
}

// Copies the rows to `out`, bucket after bucket. Returns where each starts, and then the end.
Vector<std::size_t> split(std::span<const Row> rows, Run bounds, unsigned bits, Row* out) {
  const unsigned shift = width_of(distance(bounds.first, bounds.last)) - bits;
  const std::size_t buckets = std::size_t{1} << bits;
  const std::size_t ranges = parallel::range_count(rows.size(), rows_per_task());
  Vector<std::size_t> places(ranges * buckets);
  const auto for_each_row = [&](const auto& visit) {
    parallel::for_ranges(rows.size(), rows_per_task(), [&](std::size_t begin, std::size_t end) {
      std::size_t* const own = &places[begin / rows_per_task() * buckets];
      const Key least = bounds.first;
      for (const Row& row : rows.subspan(begin, end - begin))
        visit(row, own[distance(least, row.key) >> shift]);
    });
  };
  for_each_row([](const Row& /*row*/, std::size_t& count) { ++count; });
  Vector<std::size_t> starts(buckets + 1, rows.size());
  for (std::size_t bucket = 0, place = 0; bucket < buckets; ++bucket) {
    starts[bucket] = place;
    for (std::size_t range = 0; range < ranges; ++range)
      place += std::exchange(places[range * buckets + bucket], place);
  }
  for_each_row([out](const Row& row, std::size_t& place) { out[place++] = row; });
  return starts;
}

// `spare` has room for the rows.
void sum_bucket(std::span<Row> rows, Row* spare, SumTable& table, MapWriter& out) {
  if (rows.empty()) return;
  const Run bounds = key_bounds(rows);
  if (const unsigned bits = bucket_bits(rows.size(), bounds); bits > 0) {
    const Vector<std::size_t> starts = split(rows, bounds, bits, spare);
    for (std::size_t i = 0; i + 1 < starts.size(); ++i)
      sum_bucket({spare + starts[i], spare + starts[i + 1]}, rows.data() + starts[i], table, out);
    return;
  }
  table.start(bounds.first,
              width_of(distance(bounds.first, bounds.last) / SumTable::slots_for(rows.size())));
  table.add(rows.size(), bounds.last, [rows](std::size_t i) { return rows[i]; });
  table.drain(bounds.last, out);
}

}  // namespace

Map sum_rows(std::span<Row> rows, Carries* carries, Fold fold) {
  if (rows.empty()) return {};
  const Run bounds = key_bounds(rows);
  const unsigned bits = bucket_bits(rows.size(), bounds);
  const Buffer<Row> buckets(bits == 0 ? 0 : rows.size());
  Row* const input = bits == 0 ? rows.data() : buckets.data();
  const Vector<std::size_t> starts =
      bits == 0 ? Vector<std::size_t>{0, rows.size()} : split(rows, bounds, bits, input);

  Vector<std::size_t> first_buckets{0};  // of each task, and then the end
  for (std::size_t i = 1; i < starts.size(); ++i) {
    if (i + 1 == starts.size() || starts[i] - starts[first_buckets.back()] >= rows_per_task())
      first_buckets.push_back(i);
  }
  return build_map(first_buckets.size() - 1, 2 * rows.size(),
                   [&](std::size_t task, MapWriter& out) {
                     SumTable table(SumTable::slots_for(rows.size()), carries, fold);
                     for (std::size_t i = first_buckets[task]; i < first_buckets[task + 1]; ++i)
                       sum_bucket({input + starts[i], input + starts[i + 1]},
                                  rows.data() + starts[i], table, out);
                   });
}

}  // namespace ist
