// A small change is added to its group's log. A full log, or a larger change, is folded with the
// group's other parts when that is due: with all of them once a fixed share of the group is
// pending, and before that with a few of about its own size.
//
// Where looking at all parts would cost too much, a random draw decides. For each entry of the
// change it exceeds m with a probability of 1 / m, so work of m is done about once in m changes,
// and writers need no shared counter to know when.
#include "pg/views/write/fold.h"

#include <limits>
#include <optional>
#include <utility>

#include "pg/server/guard.h"
#include "pg/views/store/log.h"
#include "pg/views/write/cutting.h"

extern "C" {
#include <common/pg_prng.h>
#include <utils/memutils.h>
}

namespace ist::pg::views {
namespace {

// A group is folded whole once it has one pending entry for so many others. More makes reads faster
// and writes slower.
constexpr double kSettledPerPending = 16;
// The same on average, for a group that is folded a window at a time.
constexpr double kWindowEntriesPerChange = 24;
// Pending parts are folded with each other once so many have about the same size.
constexpr std::size_t kPartsPerFold = 6;
// The change to a log that cannot grow starts a fold once in so many entries.
constexpr double kEntriesPerPinnedFold = 48;
constexpr double kEntriesPerBulkInsert = 2;
// In a bulk insert, a smaller budget is not worth a search of the index.
constexpr double kLeastBulkBudget = 512;
// A delete checks whether it empties a group of parts up to this size, whose key should then go.
constexpr double kSmallGroup = 512;
// An old snapshot keeps dead parts in the index. A fold passes so many for each entry drawn.
constexpr double kVisitsPerEntry = 3;
constexpr double kLeastVisits = 64;
constexpr double kUnlimited = std::numeric_limits<double>::infinity();

struct Budget {
  double tier;    // the largest that a fold takes
  double visits;  // to entries of the index
  double work;    // the entries after which it starts no further window
};

// A group in the store.
struct Group {
  Store& store;
  const Definition& definition;
  std::string_view key;
};

struct FoundParts {
  Vector<Part> parts;
  bool are_all;  // of the group that the snapshot sees
};

double random_fraction() { return pg_prng_double(&pg_global_prng_state); }

double draw_for(double entries) { return entries / (1 - random_fraction()); }

void insert_parts(const Group& group, const Change& change, std::optional<Window> settled) {
  cut_into_parts(group.definition, change, settled, [&](const FoldedBytes& bytes) {
    call([&] { insert_part(group.store, group.key, {bytes.head, bytes.body}); });
  });
}

bool is_large(const Part& part) { return part.header.tier == kWindowEntries; }

FoundParts parts_within(const Group& group, const Budget& budget) {
  const uint64 most_visits =
      budget.tier >= kWindowEntries ? UINT64_MAX : static_cast<uint64>(budget.visits);
  FoundParts found;
  found.are_all = call([&] {
    return visit_parts(group.store, group.key, most_visits, [&](const Part& part) {
      if (part.header.tier > budget.tier) return false;
      guard([&] { found.parts.push_back(part); });
      return true;
    });
  });
  return found;
}

// Leaves the parts that are due to be folded with a change of so many entries.
void keep_due_parts(FoundParts& found, double entries) {
  Vector<Part>& parts = found.parts;
  std::ranges::sort(parts, {}, [](const Part& part) { return part.header.tier; });
  if (parts.empty() || is_large(parts.back())) return;
  double settled = 0;
  double sum = entries;
  std::size_t due = 0;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const PartHeader& header = parts[i].header;
    sum += header.entries;
    if (header.tier == parts.back().header.tier) settled += header.entries;
    if (header.is_log() || (i + 1 >= kPartsPerFold && 2.0 * header.tier <= sum)) due = i + 1;
  }
  if (found.are_all && (sum - settled) * kSettledPerPending >= settled) return;
  found.are_all = found.are_all && due == parts.size();
  parts.resize(due);
}

// The small ones first, and then the others by their ids.
void sort_for_windows(Vector<Part>& parts) {
  std::ranges::sort(parts, {},
                    [](const Part& part) { return std::pair(is_large(part), part.header.first); });
}

// Cuts the large parts into stretches of so many entries, and gives the start of a random one.
SortKey random_start(std::span<const Part> parts, double stretch) {
  SortKey start = kFirstSortKey;
  double entries = 0;
  int stretches = 1;
  for (const Part& part : parts) {
    if (!is_large(part)) continue;
    if (entries >= stretch) {
      entries = 0;
      if (random_fraction() * ++stretches < 1) start = part.header.first;
    }
    entries += part.header.entries;
  }
  return start;
}

// The tallies of claimed parts, by their number.
class Claimed {
 public:
  explicit Claimed(const List* rules)
      : rules_(rules), folded_(list_length(rules)), logged_(list_length(rules)) {}

  void add(const PartBytes& bytes) {
    if (bytes.head.empty()) {
      return for_each_logged(
          bytes.body, logged_.size(),
          [&](std::size_t i, Key id, int64 weight) {
            logged_[i].push_back({id, weight});
          },
          [&](std::size_t i, const PairEntry& pair) {
            logged_pairs_.resize(logged_.size());
            logged_pairs_[i].push_back(pair);
          });
    }
    for_each_tally(bytes.head, folded_.size(), [&](const TallyPlace& place) {
      folded_[place.tally].push_back(place.in(bytes.body));
    });
  }

  void add_to(Change& sum) {
    for (int i = 0; i < list_length(rules_); ++i) {
      const TallyRule::Adds adds = item<TallyRule>(rules_, i)->adds;
      if (adds == TallyRule::Adds::kPair) {
        sum.pairs.resize(sum.tallies.size());
        logged_pairs_.resize(sum.tallies.size());
        PairTally pending =
            add_pair_tallies(std::move(sum.pairs[i]), tally_of_pairs(logged_pairs_[i]));
        sum.pairs[i] = add_pair_tallies(std::move(pending), sum_of_pairs(folded_[i]));
      } else if (!TallyRule::is_derived(adds)) {
        sum.tallies[i] = add_tallies(std::move(sum.tallies[i]), sum_of({folded_[i], logged_[i]}));
      }
    }
  }

 private:
  const List* rules_;
  Vector<Vector<Bytes>> folded_;
  Vector<Vector<TallyEntry>> logged_;
  Vector<Vector<PairEntry>> logged_pairs_;
};

// Claims a window of parts from an entry on, and adds them to the sum. Returns where the next
// window starts, if there is one.
std::optional<SortKey> absorb_window(const Group& group, FoundParts& found, SortKey from,
                                     Change& sum) {
  Claimed claimed(group.definition.tallies);
  std::optional<SortKey> next;
  int64 entries = 0;
  for (Part& part : found.parts) {
    if (is_large(part) && part.header.last < from) continue;
    if (entries >= kWindowEntries) {
      next = is_large(part) ? std::max(from, part.header.first) : from;
      break;
    }
    PartBytes bytes;
    if (!call([&] { return claim_part(group.store, part, bytes); })) {
      found.are_all = false;
      continue;
    }
    entries += part.header.entries;
    sum.rows += part.header.rows;
    sum.pending += part.header.pending;
    claimed.add(bytes);
  }
  claimed.add_to(sum);
  return next;
}

// Stores the change together with the parts that were found within the budget: one window of them,
// or as many as its work fills.
void fold(const Group& group, Change change, const Budget& budget, FoundParts found) {
  const std::size_t tally_count = change.tallies.size();
  double work = std::max<double>(budget.work, kWindowEntries);
  MemoryContext outer = CurrentMemoryContext;
  MemoryContext scratch =
      call([&] { return AllocSetContextCreate(outer, "ist fold", ALLOCSET_DEFAULT_SIZES); });
  MemoryContextSwitchTo(scratch);
  sort_for_windows(found.parts);
  SortKey from = random_start(found.parts, work);
  while (true) {
    const std::optional<SortKey> next = absorb_window(group, found, from, change);
    std::optional<Window> settled;
    if (found.are_all) change.pending = 0;
    if (found.are_all && next != from)
      settled = Window{from, next.has_value() ? *next - 1 : kLastSortKey};
    insert_parts(group, std::exchange(change, {0, 0, Vector<Tally>(tally_count)}), settled);
    work -= kWindowEntries;
    if (!next.has_value() || work <= 0) break;
    from = *next;
    MemoryContextReset(scratch);
    call([&] { see_own_parts(); });
    found = parts_within(group, budget);
    sort_for_windows(found.parts);
  }
  MemoryContextSwitchTo(outer);
  MemoryContextDelete(scratch);
}

// Returns nothing if the change is stored, and otherwise the entries that its fold pays for.
std::optional<double> try_to_log(const Group& group, const Change& change, double entries) {
  Log log;
  if (!make_log(change, log)) return entries;
  const Logged logged = call([&] { return add_to_log(group.store, group.key, log.bytes()); });
  if (logged.outcome == Logged::Outcome::kDone) return std::nullopt;
  if (logged.outcome == Logged::Outcome::kFull) return entries + logged.entries;
  // Under an old snapshot that happens at almost every change, and a fold frees no space.
  if (random_fraction() * kEntriesPerPinnedFold < std::max(logged.entries, 1)) {
    return entries + kEntriesPerPinnedFold;
  }
  call([&] { start_log(group.store, group.key, log.bytes()); });
  return std::nullopt;
}

// Folds a small group away if the change takes its last rows.
bool try_to_empty(const Group& group, Change& change) {
  const Budget budget = {kSmallGroup, 2 * kLeastVisits, 0};
  FoundParts found = parts_within(group, budget);
  int64 rows = change.rows;
  for (const Part& part : found.parts) rows += part.header.rows;
  if (!found.are_all || rows != 0) return false;
  fold(group, std::move(change), budget, std::move(found));
  return true;
}

// Whether nothing is pending, and no id is in two parts, where it might cancel out.
bool is_compact(Vector<Part> parts) {
  std::ranges::sort(parts, {}, [](const Part& part) { return part.header.first; });
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const PartHeader& header = parts[i].header;
    if (header.is_log() || header.pending != 0) return false;
    if (i > 0 && parts[i - 1].header.last >= header.first) return false;
  }
  return true;
}

}  // namespace

void store_change(Store& store, const Definition& definition, std::string_view key, Change change,
                  Pace pace) {
  const Group group = {store, definition, key};
  const auto own_entries = static_cast<double>(change.entries());
  if (own_entries == 0 && change.rows == 0) return;
  if (change.rows < 0 && try_to_empty(group, change)) return;
  const double entries = std::max(own_entries, 1.0);
  if (pace != Pace::kOrdinary) {
    const double tier = draw_for(entries) * kEntriesPerBulkInsert;
    if (tier < kLeastBulkBudget && pace == Pace::kBulkInsert) {
      return insert_parts(group, change, std::nullopt);
    }
    const Budget budget = {std::max(tier, kLeastBulkBudget), 2 * kLeastVisits + tier / 8,
                           entries * kEntriesPerBulkInsert};
    return fold(group, std::move(change), budget, parts_within(group, budget));
  }
  const std::optional<double> paid = try_to_log(group, change, entries);
  if (!paid.has_value()) return;
  const double draw = draw_for(*paid);
  const Budget budget = {std::max<double>(draw * kWindowEntriesPerChange, kWindowEntries - 1),
                         kLeastVisits + draw * kVisitsPerEntry, *paid * kWindowEntriesPerChange};
  FoundParts found = parts_within(group, budget);
  keep_due_parts(found, entries);
  fold(group, std::move(change), budget, std::move(found));
}

void compact(Store& store, const Definition& definition) {
  const Budget budget = {kUnlimited, kUnlimited, kUnlimited};
  call([&] {
    for_each_part(store, [&](std::string_view key, Part& /*part*/) {
      guard([&] {
        const Group group = {store, definition, key};
        FoundParts found = parts_within(group, budget);
        if (is_compact(found.parts)) return;
        fold(group, {0, 0, Vector<Tally>(list_length(definition.tallies))}, budget,
             std::move(found));
        call([] { see_own_parts(); });
      });
    });
  });
}

}  // namespace ist::pg::views
