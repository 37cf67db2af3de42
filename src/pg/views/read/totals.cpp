#include "pg/views/read/totals.h"

#include "map/builder.h"
#include "pg/map/datum.h"
#include "pg/server/guard.h"

extern "C" {
#include <access/detoast.h>
#include <utils/expandeddatum.h>
#include <utils/fmgrprotos.h>
#include <utils/numeric.h>
}

namespace ist::pg::views {
namespace {

using Kind = Total::Kind;

// Searching the TOAST index once more costs about as much as reading this.
constexpr std::size_t kBytesPerSlice = 8192;
constexpr NullableDatum kNull = {0, true};

Datum to_numeric(Weight weight) {
  constexpr int64 kBase = int64{1} << 62;
  const Datum low = NumericGetDatum(int64_to_numeric(static_cast<int64>(weight % kBase)));
  if (weight / kBase == 0) return low;
  const Datum high = DirectFunctionCall2(numeric_mul, to_numeric(weight / kBase),
                                         NumericGetDatum(int64_to_numeric(kBase)));
  return DirectFunctionCall2(numeric_add, high, low);
}

// The weight of id 0, under which counts and sums are kept.
Weight number_in(std::span<const Bytes> parts) {
  const Tally sum = sum_of_tallies(parts);
  return sum.empty() ? 0 : sum.front().weight;
}

// A key stays while it has rows, even if its sum is zero and so not in the tally of sums.
Map map_of(const Tally& counts, const Tally& sums) {
  return build_map(1, counts.size(), [&](std::size_t /*task*/, MapWriter& writer) {
    auto next = sums.begin();
    for (const TallyEntry& entry : counts) {
      const Weight sum = next != sums.end() && next->id == entry.id ? (next++)->weight : 0;
      if (sum != static_cast<Value>(sum)) {
        throw Error(ErrorKind::kOutOfRange,
                    "the sum for key " + std::to_string(entry.id) + " is out of range for bigint");
      }
      writer.add(MapEntry{entry.id, entry.id, static_cast<Value>(sum)});
    }
  });
}

// Several expressions may read it, so none may change it in place.
NullableDatum read_only(Datum value) { return {MakeExpandedObjectReadOnlyInternal(value), false}; }

Bytes whole(const varlena* body) {
  if (!VARATT_IS_EXTERNAL(body) && !VARATT_IS_COMPRESSED(body)) return payload_of(body);
  return payload_of(call([&] { return detoast_attr(const_cast<varlena*>(body)); }));
}

}  // namespace

Totals::Totals(std::span<const Total> totals, std::size_t tally_count)
    : totals_(totals), lanes_(tally_count) {
  for (const Total& total : totals) {
    if (total.kind != Kind::kRows)
      lanes_[total.counts].is_needed = lanes_[total.sums].is_needed = true;
  }
  for (std::size_t i = 0; i < tally_count; ++i) {
    if (lanes_[i].is_needed) needed_.push_back(i);
  }
}

void Totals::add(Bytes head, const varlena* body) {
  if (needed_.empty()) return;
  if (!head.empty()) return add_folded(head, body);
  has_logs_ = true;
  for_each_logged(whole(body), lanes_.size(), [&](std::size_t tally, Key id, int64 weight) {
    if (lanes_[tally].is_needed) lanes_[tally].logged.add(id, weight);
  });
}

void Totals::add_folded(Bytes head, const varlena* body) {
  places_.clear();
  std::size_t cost_of_slices = 0;
  for_each_tally(head, lanes_.size(), [&](const TallyPlace& place) {
    if (!lanes_[place.tally].is_needed) return;
    if (!place.in_head.empty()) return lanes_[place.tally].parts.push_back(place.in_head);
    places_.push_back(place);
    cost_of_slices += place.size + kBytesPerSlice;
  });
  if (places_.empty()) return;
  const bool by_slices =
      VARATT_IS_EXTERNAL(body) && cost_of_slices < toast_raw_datum_size(PointerGetDatum(body));
  const Bytes all = by_slices ? Bytes() : whole(body);
  for (const TallyPlace& place : places_) {
    const auto slice = [&] {
      return detoast_attr_slice(const_cast<varlena*>(body), static_cast<int32>(place.offset),
                                static_cast<int32>(place.size));
    };
    lanes_[place.tally].parts.push_back(by_slices ? payload_of(call(slice)) : place.in(all));
  }
}

NullableDatum Totals::value_of(const Total& total, int64 rows) const {
  if (total.kind == Kind::kRows) return {Int64GetDatum(rows), false};
  const Vector<Bytes>& counts = lanes_[total.counts].parts;
  const Vector<Bytes>& sums = lanes_[total.sums].parts;
  switch (total.kind) {
    case Kind::kSum:
      if (number_in(counts) == 0) return kNull;
      return {Int64GetDatum(static_cast<int64>(number_in(sums))), false};
    case Kind::kNumericSum: {
      if (number_in(counts) == 0) return kNull;
      const Weight sum = number_in(sums);
      return {call([&] { return to_numeric(sum); }), false};
    }
    case Kind::kDistinct:
      return {Int64GetDatum(static_cast<int64>(ids_of_tallies(counts).cardinality())), false};
    case Kind::kSet: {
      const Set ids = ids_of_tallies(counts);
      return ids.empty() ? kNull : read_only(to_datum(ids));
    }
    case Kind::kMap: {
      const Tally keys = sum_of_tallies(counts);
      if (keys.empty()) return kNull;
      if (total.counts == total.sums) return read_only(to_datum(map_of(keys, keys)));
      return read_only(to_datum(map_of(keys, sum_of_tallies(sums))));
    }
    default:
      return {Int64GetDatum(static_cast<int64>(number_in(counts))), false};
  }
}

void Totals::finish(int64 rows, Datum* values, bool* nulls) {
  for (std::size_t i = 0; has_logs_ && i < needed_.size(); ++i) {
    Lane& lane = lanes_[needed_[i]];
    const Tally logged = lane.logged.finish();
    for (std::span<const TallyEntry> rest = logged; !rest.empty();) {
      const std::size_t count = std::min(rest.size(), kMostEncodedEntries);
      lane.encoded_logs.push_back(encode_tally(rest.first(count)));
      rest = rest.subspan(count);
    }
    lane.parts.insert(lane.parts.end(), lane.encoded_logs.begin(), lane.encoded_logs.end());
  }
  for (std::size_t i = 0; i < totals_.size(); ++i) {
    const NullableDatum value = value_of(totals_[i], rows);
    values[i] = value.value;
    nulls[i] = value.isnull;
  }
  for (const std::size_t tally : needed_) {
    lanes_[tally].parts.clear();
    lanes_[tally].encoded_logs.clear();
  }
  has_logs_ = false;
}

}  // namespace ist::pg::views
