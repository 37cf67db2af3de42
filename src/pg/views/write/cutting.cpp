#include "pg/views/write/cutting.h"

#include <algorithm>
#include <utility>

#include "tally/extremes.h"

namespace ist::pg::views {
namespace {

// A reader applies so many pending entries one by one more quickly than it merges one more set.
constexpr std::size_t kMostListedEntries = 1024;
constexpr std::size_t kPartEntries = std::size_t{1} << 15;

static_assert(kPartEntries <= kMostEncodedEntries);

template <class Entry>
using Lists = Vector<std::span<const Entry>>;

// Readers of a set, and of the keys of a sum, want the form of a set.
TallyForm settled_form(const Definition& definition, int tally) {
  TallyForm form = TallyForm::kSet;
  for (const auto* aggregate : Items<Aggregate>(definition.aggregates)) {
    const Total& total = aggregate->total;
    if (total.kind == Total::Kind::kMap && total.sums == tally) {
      form = TallyForm::kMap;
    } else if (total.kind != Total::Kind::kRows && total.counts == tally) {
      return TallyForm::kSet;
    }
  }
  return form;
}

// Where the next part must end for these lists. It lies either inside or outside the window. An id
// is cut in two only if it fills a part alone, so that the maps of parts seldom overlap.
template <class Entry>
SortKey end_of_part(const Lists<Entry>& rest, std::size_t most, Window window) {
  SortKey last = kLastSortKey;
  for (const auto& entries : rest) {
    if (entries.empty()) continue;
    if (entries.size() > most) {
      const Entry& next = entries[most];
      const bool fills_part = next.id == entries.front().id;
      last = std::min(last, (fills_part ? sort_key(next) : sort_key(next.id, kMinKey)) - 1);
    }
    if (sort_key(entries.front()) < window.first) last = std::min(last, window.first - 1);
    if (sort_key(entries.front()) <= window.last) last = std::min(last, window.last);
  }
  return last;
}

// Takes the entries up to `last` off the front of a list, and notes them in the header.
template <class Entry>
std::span<const Entry> take(std::span<const Entry>& rest, SortKey last, PartHeader& header) {
  const auto end =
      std::ranges::partition_point(rest, [&](const Entry& it) { return sort_key(it) <= last; });
  const std::span<const Entry> taken(rest.begin(), end);
  rest = {end, rest.end()};
  if (taken.empty()) return taken;
  const bool is_first = header.entries == 0;
  header.entries += static_cast<int32>(taken.size());
  header.first = std::min(is_first ? kLastSortKey : header.first, sort_key(taken.front()));
  header.last = std::max(is_first ? kFirstSortKey : header.last, sort_key(taken.back()));
  return taken;
}

void encode_with_extremes(const Definition& definition, int tally, std::span<const PairEntry> pairs,
                          std::span<Vector<Byte>> encoded) {
  encoded[tally] = encode_pairs(pairs);
  for (const auto* aggregate : Items<Aggregate>(definition.aggregates)) {
    const Total& total = aggregate->total;
    if (total.has_pairs() && total.counts == tally && encoded[total.sums].empty())
      encoded[total.sums] = encode_extremes(total.fold(), pairs);
  }
}

}  // namespace

void cut_into_parts(const Definition& definition, const Change& change,
                    std::optional<Window> settled, FunctionRef<void(const FoldedBytes&)> store) {
  std::size_t left = change.entries();
  const auto tier = static_cast<int32>(std::clamp<std::size_t>(left, 1, kWindowEntries));
  const std::size_t most = kPartEntries / std::max<std::size_t>(change.tallies.size(), 1);
  const Window window = settled.value_or(Window());
  Lists<TallyEntry> tallies(change.tallies.begin(), change.tallies.end());
  Lists<PairEntry> pairs(change.pairs.begin(), change.pairs.end());
  std::int64_t pending = change.pending;
  for (std::int64_t rows = change.rows; left > 0 || rows != 0;) {
    PartHeader header = {
        .tier = tier, .pending = std::exchange(pending, 0), .rows = std::exchange(rows, 0)};
    const SortKey last =
        std::min(end_of_part(tallies, most, window), end_of_part(pairs, most, window));
    Vector<Vector<Byte>> encoded(tallies.size());
    for (int i = 0; i < std::ssize(tallies); ++i) {
      const std::span<const TallyEntry> entries = take(tallies[i], last, header);
      if (entries.empty()) continue;
      const SortKey first = sort_key(entries.front());
      const bool is_settled = settled.has_value() && window.first <= first && first <= window.last;
      encoded[i] = encode_tally(entries, is_settled || entries.size() > kMostListedEntries
                                             ? settled_form(definition, i)
                                             : TallyForm::kList);
    }
    for (int i = 0; i < std::ssize(pairs); ++i) {
      const std::span<const PairEntry> entries = take(pairs[i], last, header);
      if (!entries.empty()) encode_with_extremes(definition, i, entries, encoded);
    }
    store(encode_part(header, encoded));
    left -= header.entries;
  }
}

}  // namespace ist::pg::views
