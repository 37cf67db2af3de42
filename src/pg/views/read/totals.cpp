#include "pg/views/read/totals.h"

#include "pg/map/datum.h"
#include "pg/server/guard.h"
#include "pg/storage/chunk_reader.h"
#include "pg/storage/toast.h"
#include "pg/views/store/decimal_sum.h"
#include "tally/extremes.h"

extern "C" {
#include <access/detoast.h>
#include <utils/expandeddatum.h>
#include <utils/fmgrprotos.h>
#include <utils/numeric.h>
}

namespace ist::pg::views {
namespace {

using Kind = Total::Kind;

constexpr NullableDatum kNull = {0, true};

// The weight of id 0, under which counts and sums are kept.
Weight number_in(Terms terms) { return weight_in(terms, 0); }

Weight sum_of_weights(const Tally& tally) {
  Weight sum = 0;
  for (const TallyEntry& entry : tally) sum = add_weights(sum, entry.weight);
  return sum;
}

Datum average(Datum sum, Weight count) {
  return call([&] { return DirectFunctionCall2(numeric_div, sum, to_numeric(count)); });
}

NullableDatum decimal_total(Kind kind, Terms counts, Terms sums) {
  const Tally classes = sum_of(counts);
  if (classes.empty()) return kNull;
  const Tally digits = sum_of(sums);
  const Datum sum = call([&] { return decimal_sum(classes, digits); });
  return {kind == Kind::kDecimalSum ? sum : average(sum, sum_of_weights(classes)), false};
}

// Several expressions may read it, so none may change it in place.
NullableDatum read_only(Datum value) { return {MakeExpandedObjectReadOnlyInternal(value), false}; }

NullableDatum unless_empty(const Map& map) {
  return map.empty() ? kNull : read_only(to_datum(map));
}

// Takes from each weight as much as a map can hold.
Map take_what_fits(Tally& excess) {
  Tally ids;
  Tally taken;
  for (auto& [id, weight] : excess) {
    const Value value = static_cast<Value>(std::clamp<__int128>(weight, kMinKey, kMaxKey));
    ids.push_back({id, 1});
    taken.push_back({id, value});
    weight -= value;
  }
  std::erase_if(excess, [](const TallyEntry& entry) { return entry.weight == 0; });
  return sums_of({{}, ids}, {{}, taken});
}

Bytes whole(const varlena* body) {
  if (!VARATT_IS_EXTERNAL(body) && !VARATT_IS_COMPRESSED(body)) return payload_of(body);
  return payload_of(call([&] { return detoast_attr(const_cast<varlena*>(body)); }));
}

}  // namespace

Totals::Totals(std::span<const WantedTotal> totals, std::size_t tally_count)
    : totals_(totals), lanes_(tally_count) {
  for (const WantedTotal& total : totals) {
    if (total.kind == Kind::kRows) continue;
    lanes_[total.counts].has_pairs = total.has_pairs();
    for (Lane* lane : {&lanes_[total.counts], &lanes_[total.sums]}) {
      lane->is_whole = lane->is_whole || total.lookups.empty();
      lane->lookups.insert(lane->lookups.end(), total.lookups.begin(), total.lookups.end());
    }
  }
  // The least and the greatest may share their pairs, and each needs the same parts as those.
  for (const WantedTotal& total : totals) {
    if (!total.has_pairs()) continue;
    lanes_[total.sums].is_whole = lanes_[total.counts].is_whole;
    lanes_[total.sums].lookups = lanes_[total.counts].lookups;
  }
  for (std::size_t i = 0; i < tally_count; ++i) {
    if (lanes_[i].is_needed()) needed_.push_back(i);
  }
}

bool Totals::Lane::is_needed_of(Bytes head) const {
  if (is_whole || lookups.empty()) return is_whole;
  const PartHeader part = header_of_folded(head);
  return std::ranges::any_of(
      lookups, [&](Key id) { return id_in(part.first) <= id && id <= id_in(part.last); });
}

void Totals::add(Bytes head, const varlena* body) {
  if (needed_.empty()) return;
  if (!head.empty()) return add_folded(head, body);
  for_each_logged(
      whole(body), lanes_.size(),
      [&](std::size_t tally, Key id, int64 weight) {
        if (lanes_[tally].is_needed()) lanes_[tally].logged.push_back({id, weight});
      },
      [&](std::size_t tally, const PairEntry& pair) {
        if (lanes_[tally].is_needed()) lanes_[tally].logged_pairs.push_back(pair);
      });
}

Bytes Totals::read_toast(const varlena* body, std::size_t offset, std::size_t size) {
  ChunkReader reader(toast_pointer_of(body));
  expect_intact(offset + size <= reader.size(), "a part ends too early");
  const auto first = static_cast<uint32>(offset / kChunkBytes);
  const auto end = static_cast<uint32>((offset + size - 1) / kChunkBytes + 1);
  Byte* bytes = toast_.emplace_back(reader.offset_of(end) - reader.offset_of(first)).data();
  reader.read(first, end, bytes);
  return {bytes + offset % kChunkBytes, size};
}

void Totals::add_folded(Bytes head, const varlena* body) {
  places_.clear();
  const bool is_sliced = is_sliceable(body);
  Bytes all;
  for_each_tally(head, lanes_.size(), [&](const TallyPlace& place) {
    Lane& lane = lanes_[place.tally];
    if (!lane.is_needed_of(head)) return;
    const bool is_in_toast = is_sliced && place.in_head.empty();
    if (!is_sliced && place.in_head.empty() && all.empty()) all = whole(body);
    const Bytes bytes = is_in_toast ? Bytes() : place.in(all);
    if (lane.has_pairs) {
      lane.unread_pairs.push_back({bytes, body, place.offset, place.size});
    } else {
      is_in_toast ? places_.push_back(place) : lane.parts.push_back(bytes);
    }
  });
  // Tallies that lie close together are read at once.
  for (std::size_t first = 0, end = 0; first < places_.size(); first = end) {
    const std::size_t from = places_[first].offset;
    std::size_t to = from;
    for (; end < places_.size() && places_[end].offset < to + kChunkBytes; ++end) {
      to = places_[end].offset + places_[end].size;
    }
    const Bytes bytes = read_toast(body, from, to - from);
    for (const TallyPlace& place : std::span(places_).subspan(first, end - first)) {
      lanes_[place.tally].parts.push_back(bytes.subspan(place.offset - from, place.size));
    }
  }
}

Map Totals::extremes_map(const WantedTotal& total) {
  const Lane& pairs = lanes_[total.counts];
  const Lane& extremes = lanes_[total.sums];
  expect_intact(pairs.unread_pairs.size() == extremes.parts.size(), "a part lacks a tally");
  const std::size_t kept = toast_.size();
  const auto read_pairs = [&](std::size_t term) {
    const UnreadPairs& unread = pairs.unread_pairs[term];
    toast_.resize(kept);
    return unread.bytes.empty() ? read_toast(unread.body, unread.offset, unread.size)
                                : unread.bytes;
  };
  return extremes_of(total.fold(), {extremes.parts, read_pairs, pairs.logged_pairs}, total.lookups);
}

NullableDatum Totals::value_of(const WantedTotal& total, int64 rows) {
  if (total.kind == Kind::kRows) return {Int64GetDatum(rows), false};
  const Terms counts = lanes_[total.counts].terms();
  const Terms sums = lanes_[total.sums].terms();
  switch (total.kind) {
    case Kind::kWeights:
      return {Int64GetDatum(static_cast<int64>(sum_of_weights(sum_of(counts)))), false};
    case Kind::kSum:
      if (number_in(counts) == 0) return kNull;
      return {Int64GetDatum(static_cast<int64>(number_in(sums))), false};
    case Kind::kNumericSum:
    case Kind::kAverage: {
      const Weight count = number_in(counts);
      if (count == 0) return kNull;
      const Weight weight = number_in(sums);
      const Datum sum = call([&] { return to_numeric(weight); });
      return {total.kind == Kind::kAverage ? average(sum, count) : sum, false};
    }
    case Kind::kDecimalSum:
    case Kind::kDecimalAverage:
      return decimal_total(total.kind, counts, sums);
    case Kind::kLeast:
    case Kind::kGreatest: {
      const Set ids = ids_of(counts);
      if (ids.empty()) return kNull;
      return {Int64GetDatum(total.kind == Kind::kLeast ? ids.bounds().first : ids.bounds().last),
              false};
    }
    case Kind::kDistinct:
      return {Int64GetDatum(static_cast<int64>(ids_of(counts).cardinality())), false};
    case Kind::kSet: {
      const Set ids = ids_of(counts);
      return ids.empty() ? kNull : read_only(to_datum(ids));
    }
    case Kind::kMap:
      if (!total.lookups.empty()) return unless_empty(sums_at(counts, sums, total.lookups));
      return unless_empty(total.counts == total.sums ? counts_of(counts) : sums_of(counts, sums));
    case Kind::kLeastMap:
    case Kind::kGreatestMap:
      return unless_empty(extremes_map(total));
    default:
      return {Int64GetDatum(static_cast<int64>(number_in(counts))), false};
  }
}

NullableDatum Totals::share_of_sums(std::size_t position) {
  if (has_excess() && !excess_[position].empty())
    return unless_empty(take_what_fits(excess_[position]));
  const WantedTotal& total = totals_[position];
  try {
    return value_of(total, 0);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kOutOfRange) throw;
  }
  excess_.resize(totals_.size());
  excess_[position] = sum_of(lanes_[total.sums].terms());
  return unless_empty(sums_of(lanes_[total.counts].terms(), {}));
}

void Totals::finish(int64 rows, bool may_keep_excess, Datum* values, bool* nulls) {
  for (std::size_t i = 0; i < totals_.size(); ++i) {
    const NullableDatum value = may_keep_excess && totals_[i].kind == Kind::kMap
                                    ? share_of_sums(i)
                                    : value_of(totals_[i], rows);
    values[i] = value.value;
    nulls[i] = value.isnull;
  }
  for (const std::size_t tally : needed_) {
    lanes_[tally].parts.clear();
    lanes_[tally].logged.clear();
    lanes_[tally].unread_pairs.clear();
    lanes_[tally].logged_pairs.clear();
  }
  toast_.clear();
  if (std::ranges::all_of(excess_, &Tally::empty)) excess_.clear();
}

}  // namespace ist::pg::views
