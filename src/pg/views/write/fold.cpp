// A small change is added to its group's log. A full log, or a larger change, draws a budget, and
// is folded with the group's parts that are no larger. For each of its entries, the budget exceeds
// m with a probability of c / m. So a part of m entries is rewritten about once in m / c changes,
// and writers need no shared counter to know when.
#include "pg/views/write/fold.h"

#include <limits>
#include <optional>
#include <utility>

#include "pg/server/guard.h"

extern "C" {
#include <common/pg_prng.h>
#include <utils/memutils.h>
}

namespace ist::pg::views {
namespace {

// The c for a whole group. More makes reads faster and writes slower: what is pending is about
// this fraction of the group.
constexpr double kWholeEntriesPerChange = 24;
// The c for pending parts alone. It decides only how many parts they are.
constexpr double kPartialEntriesPerChange = 3;
constexpr double kEntriesPerBulkInsert = 2;
// In a bulk insert, a smaller budget is not worth a search of the index.
constexpr double kLeastBulkBudget = 512;
// A delete checks whether it empties a group of parts up to this size, whose key should then go.
constexpr double kSmallGroup = 512;
// An old snapshot keeps dead parts in the index. A fold passes one for so many entries of budget.
constexpr double kBudgetPerVisit = 8;
constexpr uint64 kLeastVisits = 64;
constexpr uint64 kVisitsForLog = 32;
constexpr std::size_t kPartEntries = std::size_t{1} << 15;
// The most that is summed at once. Larger groups are folded a range of ids at a time.
constexpr int32 kWindowEntries = 1 << 19;
constexpr double kUnlimited = std::numeric_limits<double>::infinity();

static_assert(kPartEntries <= kMostEncodedEntries);

// The largest tier that a fold takes.
struct Budget {
  double whole;    // if it can take all the group's parts
  double partial;  // if it cannot
  double work;     // the entries after which it starts no further window
};

struct FoundParts {
  Vector<Part> parts;
  bool are_all;  // of the group that the snapshot sees
};

double random_fraction() { return pg_prng_double(&pg_global_prng_state); }

std::size_t entries_of(const Change& change) {
  std::size_t entries = 0;
  for (const Tally& tally : change.tallies) entries += tally.size();
  return entries;
}

// Takes the entries of the next range of ids off the front of each tally.
Vector<std::span<const TallyEntry>> cut_part(Vector<std::span<const TallyEntry>>& rest) {
  const std::size_t most = kPartEntries / std::max<std::size_t>(rest.size(), 1);
  Key last = kMaxKey;
  for (const auto& entries : rest) {
    if (entries.size() > most) last = std::min(last, entries[most - 1].id);
  }
  Vector<std::span<const TallyEntry>> part;
  for (auto& entries : rest) {
    const auto end = std::ranges::upper_bound(entries, last, {}, &TallyEntry::id);
    part.emplace_back(entries.begin(), end);
    entries = {end, entries.end()};
  }
  return part;
}

void insert_parts(Store& store, std::string_view group, Change change) {
  std::size_t left = entries_of(change);
  const auto tier = static_cast<int32>(std::clamp<std::size_t>(left, 1, kWindowEntries));
  Vector<std::span<const TallyEntry>> rest(change.tallies.begin(), change.tallies.end());
  while (left > 0 || change.rows != 0) {
    PartHeader header = {
        tier, 0, 0, 0, std::exchange(change.pending, 0), std::exchange(change.rows, 0)};
    Vector<Vector<Byte>> encoded;
    for (const auto& entries : cut_part(rest)) {
      encoded.push_back(entries.empty() ? Vector<Byte>() : encode_tally(entries));
      if (entries.empty()) continue;
      const bool is_first = header.entries == 0;
      header.entries += static_cast<int32>(entries.size());
      header.first_id = std::min(is_first ? kMaxKey : header.first_id, entries.front().id);
      header.last_id = std::max(is_first ? kMinKey : header.last_id, entries.back().id);
    }
    const FoldedBytes bytes = encode_part(header, encoded);
    call([&] { insert_part(store, group, {bytes.head, bytes.body}); });
    left -= header.entries;
  }
}

bool is_large(const Part& part) { return part.header.tier == kWindowEntries; }

// The small ones first, and then the others by their ids.
FoundParts parts_within(Store& store, std::string_view group, const Budget& budget) {
  const uint64 most_visits =
      budget.whole >= kWindowEntries
          ? UINT64_MAX
          : kLeastVisits + static_cast<uint64>(budget.whole / kBudgetPerVisit);
  FoundParts found;
  found.are_all = call([&] {
    return visit_parts(store, group, most_visits, [&](const Part& part) {
      if (part.header.tier > budget.whole) return false;
      guard([&] { found.parts.push_back(part); });
      return true;
    });
  });
  if (!found.are_all) {
    const auto is_too_large = [&](const Part& part) { return part.header.tier > budget.partial; };
    found.parts.erase(std::ranges::find_if(found.parts, is_too_large), found.parts.end());
  }
  std::ranges::sort(found.parts, {}, [](const Part& part) {
    return std::pair(is_large(part), part.header.first_id);
  });
  return found;
}

// Cuts the large parts into stretches of so many entries, and gives the start of a random one.
Key random_start(std::span<const Part> parts, double stretch) {
  Key start = kMinKey;
  double entries = 0;
  int stretches = 1;
  for (const Part& part : parts) {
    if (!is_large(part)) continue;
    if (entries >= stretch) {
      entries = 0;
      if (random_fraction() * ++stretches < 1) start = part.header.first_id;
    }
    entries += part.header.entries;
  }
  return start;
}

// The tallies of claimed parts, by their number.
class Claimed {
 public:
  explicit Claimed(std::size_t tally_count) : folded_(tally_count), logged_(tally_count) {}

  void add(const PartBytes& bytes) {
    if (bytes.head.empty()) {
      return for_each_logged(bytes.body, logged_.size(), [&](std::size_t i, Key id, int64 weight) {
        logged_[i].add(id, weight);
      });
    }
    for_each_tally(bytes.head, folded_.size(), [&](const TallyPlace& place) {
      folded_[place.tally].push_back(place.in(bytes.body));
    });
  }

  void add_to(Vector<Tally>& sums) {
    for (std::size_t i = 0; i < sums.size(); ++i) {
      sums[i] = add_tallies(std::move(sums[i]), logged_[i].finish());
      sums[i] = add_tallies(std::move(sums[i]), sum_of_tallies(folded_[i]));
    }
  }

 private:
  Vector<Vector<Bytes>> folded_;
  Vector<TallyBuilder> logged_;
};

// Claims a window of parts from an id on, and adds them to the sum. Returns where the next window
// starts, if there is one.
std::optional<Key> absorb_window(Store& store, FoundParts& found, Key from, Change& sum) {
  Claimed claimed(sum.tallies.size());
  std::optional<Key> next;
  int64 entries = 0;
  for (Part& part : found.parts) {
    if (is_large(part) && part.header.last_id < from) continue;
    if (entries >= kWindowEntries) {
      next = is_large(part) ? std::max(from, part.header.first_id) : from;
      break;
    }
    PartBytes bytes;
    if (!call([&] { return claim_part(store, part, bytes); })) {
      found.are_all = false;
      continue;
    }
    entries += part.header.entries;
    sum.rows += part.header.rows;
    sum.pending += part.header.pending;
    claimed.add(bytes);
  }
  claimed.add_to(sum.tallies);
  return next;
}

// Stores the change together with the parts that were found within the budget: one window of them,
// or as many as its work fills.
void fold(Store& store, std::string_view group, Change change, const Budget& budget,
          FoundParts found) {
  const std::size_t tally_count = change.tallies.size();
  double work = std::max<double>(budget.work, kWindowEntries);
  MemoryContext outer = CurrentMemoryContext;
  MemoryContext scratch =
      call([&] { return AllocSetContextCreate(outer, "ist fold", ALLOCSET_DEFAULT_SIZES); });
  MemoryContextSwitchTo(scratch);
  std::optional<Key> from = random_start(found.parts, work);
  while (true) {
    from = absorb_window(store, found, *from, change);
    if (found.are_all) change.pending = 0;
    insert_parts(store, group, std::exchange(change, {0, 0, Vector<Tally>(tally_count)}));
    work -= kWindowEntries;
    if (!from.has_value() || work <= 0) break;
    MemoryContextReset(scratch);
    call([&] { see_own_parts(); });
    found = parts_within(store, group, budget);
  }
  MemoryContextSwitchTo(outer);
  MemoryContextDelete(scratch);
}

// Returns nothing if the record is stored, and otherwise the entries of the log that is full.
std::optional<int32> try_to_log(Store& store, std::string_view group, Bytes record) {
  Logged logged = Logged::kTaken;
  int32 entries = 0;
  call([&] {
    visit_parts(store, group, kVisitsForLog, [&](const Part& part) {
      if (!part.header.is_log()) return false;
      logged = add_to_log(store, record);
      entries = part.header.entries;
      return logged == Logged::kTaken;
    });
    if (logged == Logged::kTaken) insert_part(store, group, {{}, record});
  });
  return logged == Logged::kFull ? std::optional(entries) : std::nullopt;
}

// Folds a small group away if the change takes its last rows.
bool try_to_empty(Store& store, std::string_view group, Change& change) {
  const Budget budget = {kSmallGroup, 0, 0};
  FoundParts found = parts_within(store, group, budget);
  int64 rows = change.rows;
  for (const Part& part : found.parts) rows += part.header.rows;
  if (!found.are_all || rows != 0) return false;
  fold(store, group, std::move(change), budget, std::move(found));
  return true;
}

// Whether nothing is pending, and no id is in two parts, where it might cancel out.
bool is_compact(Vector<Part> parts) {
  std::ranges::sort(parts, {}, [](const Part& part) { return part.header.first_id; });
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const PartHeader& header = parts[i].header;
    if (header.is_log() || header.pending != 0) return false;
    if (i > 0 && parts[i - 1].header.last_id >= header.first_id) return false;
  }
  return true;
}

}  // namespace

void store_change(Store& store, std::string_view group, Change change, Pace pace) {
  double entries = static_cast<double>(entries_of(change));
  if (entries == 0 && change.rows == 0) return;
  if (change.rows < 0 && try_to_empty(store, group, change)) return;
  const bool is_ordinary = pace == Pace::kOrdinary;
  if (const auto record = is_ordinary ? log_record(change) : std::nullopt) {
    const std::optional<int32> logged_entries = try_to_log(store, group, *record);
    if (!logged_entries.has_value()) return;
    entries += *logged_entries;
  }
  entries = std::max(entries, 1.0);
  const double draw = entries / (1 - random_fraction());
  Budget budget = {draw * kWholeEntriesPerChange, draw * kPartialEntriesPerChange,
                   entries * kWholeEntriesPerChange};
  if (!is_ordinary) {
    const double tier = draw * kEntriesPerBulkInsert;
    if (tier < kLeastBulkBudget && pace == Pace::kBulkInsert) {
      return insert_parts(store, group, std::move(change));
    }
    budget.whole = budget.partial = std::max(tier, kLeastBulkBudget);
    budget.work = entries * kEntriesPerBulkInsert;
  }
  fold(store, group, std::move(change), budget, parts_within(store, group, budget));
}

void compact(Store& store, std::size_t tally_count) {
  const Budget budget = {kUnlimited, kUnlimited, kUnlimited};
  call([&] {
    for_each_part(store, [&](std::string_view group, Part& /*part*/) {
      guard([&] {
        FoundParts found = parts_within(store, group, budget);
        if (is_compact(found.parts)) return;
        fold(store, group, {0, 0, Vector<Tally>(tally_count)}, budget, std::move(found));
        call([] { see_own_parts(); });
      });
    });
  });
}

}  // namespace ist::pg::views
