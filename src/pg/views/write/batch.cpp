#include "pg/views/write/batch.h"

#include <utility>

#include <bit>

#include "parallel/cancel.h"
#include "pg/executor/aggregate/input/page_reader.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"
#include "pg/views/define/attempt.h"
#include "pg/views/define/refusals.h"
#include "pg/views/store/group_key.h"
#include "pg/views/write/evaluator.h"
#include "pg/views/write/fold.h"

extern "C" {
#include <access/table.h>
#include <access/tableam.h>
#include <executor/tuptable.h>
#include <utils/lsyscache.h>
#include <utils/snapmgr.h>
}

namespace ist::pg::views {
namespace {

struct Limits {
  // Growing vectors, and storing them, may take a few times this.
  std::size_t bytes;
  // Sorted, and beside a fold's window, an entry takes about ten times what it does here.
  std::size_t group_entries;
};

constexpr Limits kLimitsOfWrite = {std::size_t{16} << 20, std::size_t{1} << 18};

// Each flush after the first folds groups again, so a build takes what an index's would. A group is
// sorted with no poll for a cancel.
Limits limits_of_build() {
  const std::size_t bytes =
      std::max(kLimitsOfWrite.bytes, std::size_t{1024} * maintenance_work_mem);
  return {bytes, std::min(bytes / sizeof(TallyEntry), std::size_t{1} << 22)};
}

constexpr std::size_t kBytesPerGroup = 160;
constexpr std::size_t kLeastSortedGroups = 32;
constexpr std::size_t kRowsOfBulk = 10'000;

struct Group {
  std::string key;
  std::uint64_t hash = 0;
  int64 rows = 0;
  int64 changes = 0;
  std::size_t entries = 0;
};

// The sums so far. Its functions throw.
class Groups {
 public:
  // Each step takes all rows, so that their misses of the cache overlap.
  void add(const EvaluatedRows& rows, std::size_t tally_count, int sign) {
    std::uint64_t hashes[EvaluatedRows::kMost];
    std::uint32_t numbers[EvaluatedRows::kMost];
    const std::size_t count = rows.count;
    make_room(count);
    for (std::size_t row = 0; row < count; ++row) hashes[row] = hash_of_group(rows.group(row));
    for (std::size_t row = 0; row < count; ++row) {
      numbers[row] = find(rows.group(row), hashes[row], tally_count);
    }
    std::size_t largest = largest_;
    for (std::size_t row = 0; row < count; ++row) {
      Group& group = groups_[numbers[row]];
      group.rows += sign;
      ++group.changes;
      largest = std::max(largest, group.entries += rows.contributions_of(row).size());
    }
    largest_ = largest;
    std::size_t bytes = 0;
    for (std::size_t row = 0; row < count; ++row) {
      for (const Contribution& contribution : rows.contributions_of(row)) {
        bytes += contribute(numbers[row] * tally_count + contribution.tally, contribution, sign);
      }
    }
    bytes_ += bytes;
    (sign > 0 ? new_rows_ : old_rows_) += count;
  }

  bool empty() const { return groups_.empty(); }
  bool exceed(Limits limits) const {
    return bytes_ >= limits.bytes || largest_ >= limits.group_entries;
  }
  bool is_bulk_insert() const { return old_rows_ == 0 && new_rows_ >= kRowsOfBulk; }

  // In the order of their keys, so that a read of many groups finds them side by side.
  void move_to(Store& store, const Definition& definition, Pace pace) {
    if (groups_.size() < kLeastSortedGroups) {
      for (std::size_t i = 0; i < groups_.size(); ++i) store_group(store, definition, i, pace);
    } else {
      Vector<std::string_view> keys;
      for (const Group& group : groups_) keys.push_back(group.key);
      const int* order = call([&] { return order_of_groups(store, keys); });
      for (const int i : std::span(order, keys.size())) store_group(store, definition, i, pace);
    }
    *this = {};
  }

 private:
  // Returns the bytes that it takes.
  std::size_t contribute(std::size_t tally, const Contribution& contribution, int sign) {
    if (contribution.is_pair) {
      add_pair(tally, {contribution.id, contribution.number, sign});
      return sizeof(PairEntry);
    }
    const Weight weight = Weight{contribution.number} * sign;
    tallies_[tally].add(contribution.id, weight);
    return TallyBuilder::bytes_for(weight);
  }

  void add_pair(std::size_t tally, const PairEntry& pair) {
    if (tally >= pairs_.size()) {
      bytes_ += (tallies_.size() - pairs_.size()) * sizeof(PairTally);
      pairs_.resize(tallies_.size());
    }
    pairs_[tally].push_back(pair);
  }

  // The slot that has the key, or else the free one where it belongs.
  std::uint32_t& slot_of(std::string_view key, std::uint64_t hash) {
    for (std::size_t at = hash;; ++at) {
      std::uint32_t& slot = slots_[at & (slots_.size() - 1)];
      if (slot == 0) return slot;
      if (groups_[slot - 1].hash == hash && is_same_group(groups_[slot - 1].key, key)) return slot;
    }
  }

  void make_room(std::size_t new_groups) {
    const std::size_t wanted = 4 * (groups_.size() + new_groups);
    if (wanted <= slots_.size()) return;
    slots_.assign(std::bit_ceil(wanted), 0);
    for (std::uint32_t i = 0; i < groups_.size(); ++i)
      slot_of(groups_[i].key, groups_[i].hash) = i + 1;
  }

  std::uint32_t find(std::string_view key, std::uint64_t hash, std::size_t tallies) {
    std::uint32_t& slot = slot_of(key, hash);
    if (slot == 0) [[unlikely]] {
      tallies_.resize((groups_.size() + 1) * tallies);
      groups_.push_back({std::string(key), hash});
      slot = groups_.size();
      bytes_ += kBytesPerGroup + key.size() + tallies * sizeof(TallyBuilder);
    }
    return slot - 1;
  }

  void store_group(Store& store, const Definition& definition, std::size_t number, Pace pace) {
    parallel::poll_cancel();
    const Group& group = groups_[number];
    const std::size_t count = list_length(definition.tallies);
    Change change = {group.rows, group.changes, {}};
    for (TallyBuilder& tally : std::span(tallies_).subspan(number * count, count)) {
      change.tallies.push_back(tally.finish());
    }
    for (std::size_t i = number * count; i < std::min(pairs_.size(), (number + 1) * count); ++i) {
      change.pairs.push_back(tally_of_pairs(std::exchange(pairs_[i], {})));
    }
    store_change(store, definition, group.key, std::move(change), pace);
  }

  Vector<Group> groups_;
  Vector<TallyBuilder> tallies_;     // those of each group in turn
  Vector<Vector<PairEntry>> pairs_;  // the same, as far as there are pairs
  Vector<std::uint32_t> slots_;      // a power of two; each is 0, or 1 + the number of a group
  std::size_t bytes_ = 0;
  std::size_t largest_ = 0;
  std::size_t new_rows_ = 0;
  std::size_t old_rows_ = 0;
};

}  // namespace

class Batch {
 public:
  MemoryContext context;
  const LoadedView* view;
  bool is_build = false;
  Limits limits = kLimitsOfWrite;
  bool is_busy = false;
  Evaluator* evaluator = nullptr;  // null if the expressions cannot run
  Groups groups;

  std::size_t tally_count() const { return list_length(view->definition->tallies); }
};

namespace {

// Changing the settings takes longer than most rows do, and compiled functions look up no names.
void as_view_owner(Batch& batch, FunctionRef<void()> work) {
  if (batch.is_busy) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("a function of a maintained view must not write to the view's table"));
  }
  batch.is_busy = true;
  MemoryContext outer = MemoryContextSwitchTo(batch.context);
  const LoadedView& view = *batch.view;
  const bool needs_settings = view.dependence.runs_user_code || view.dependence.on_printing;
  as_user(view.owner,
          [&] { needs_settings ? with_view_settings(view.search_path, work) : work(); });
  MemoryContextSwitchTo(outer);
  batch.is_busy = false;
}

void flush(Batch& batch) {
  if (batch.groups.empty()) return;
  Pace pace = batch.groups.is_bulk_insert() ? Pace::kBulkInsert : Pace::kOrdinary;
  if (batch.is_build) pace = Pace::kBuild;
  with_store(batch.view->generation.store, RowExclusiveLock, [&](Store& store) {
    guard([&] { batch.groups.move_to(store, *batch.view->definition, pace); });
  });
  // Something is left only if the view was dropped in the middle of the statement.
  guard([&] { batch.groups = {}; });
}

void add_as_owner(Batch& batch, int64 stamp, const NullableDatum* columns, std::size_t count,
                  int sign) {
  if (batch.evaluator == nullptr) return count_as_unstored(batch, kMissedStamp);
  evaluate(*batch.evaluator, stamp, columns, count, [&](const EvaluatedRows& rows) {
    guard([&] { batch.groups.add(rows, batch.tally_count(), sign); });
    if (batch.groups.exceed(batch.limits)) flush(batch);
  });
}

void add_table(Batch& batch, const Seal& seal) {
  const Definition& definition = *batch.view->definition;
  AttrNumber numbers[kMostColumns];
  int count = 0;
  for (Var* column : Items<Var>(definition.source_columns())) {
    numbers[count++] = definition.column_in(seal.table, *column);
  }
  Relation table = table_open(seal.table, NoLock);
  TupleTableSlot* row = table_slot_create(table, nullptr);
  TableScanDesc scan = table_beginscan(table, GetActiveSnapshot(), 0, nullptr);
  aggregate::PageColumns page(RelationGetDescr(table));
  const aggregate::Column* of_page[kMostColumns];
  for (int i = 0; i < count; ++i) of_page[i] = page.want(numbers[i]);
  auto* columns = palloc_array(NullableDatum, MaxHeapTuplesPerPage * count);
  while (table_scan_getnextslot(scan, ForwardScanDirection, row)) {
    for (int i = 0; i < count; ++i)
      columns[i].value = slot_getattr(row, numbers[i], &columns[i].isnull);
    add_as_owner(batch, seal.stamp, columns, 1, 1);
    if (!aggregate::has_pages(scan)) continue;
    const std::span<const OffsetNumber> rest = aggregate::take_rest_of_page(scan);
    page.read(aggregate::page_of(scan), rest);
    for (int i = 0; i < count; ++i) {
      for (std::size_t at = 0; at < rest.size(); ++at) {
        columns[at * count + i] = {of_page[i]->values[at], of_page[i]->nulls[at]};
      }
    }
    if (!rest.empty()) add_as_owner(batch, seal.stamp, columns, rest.size(), 1);
  }
  pfree(columns);
  table_endscan(scan);
  ExecDropSingleTupleTableSlot(row);
  table_close(table, NoLock);
}

}  // namespace

Batch* begin_batch(const LoadedView& view) {
  Batch& batch = *guard([] { return make_in_context<Batch>(CurrentMemoryContext); });
  batch.context = CurrentMemoryContext;
  batch.view = &view;
  if (view.problem == nullptr) {
    as_view_owner(batch, [&] { batch.evaluator = borrow_evaluator(view); });
  }
  return &batch;
}

// As with an index, a new row that an expression fails on is refused. But a user's function may
// also fail for want of a grant, as all through a restore, or on an old row that it once accepted.
// Then the write goes on, and the view reads its table.
void add_row(Batch& batch, int64 stamp, const NullableDatum* columns, int sign) {
  const auto add = [&] {
    as_view_owner(batch, [&] { add_as_owner(batch, stamp, columns, 1, sign); });
  };
  if (batch.evaluator == nullptr || batch.is_busy || !batch.view->dependence.runs_user_code)
    return add();
  const ErrorData* error = error_of(add, sign > 0 ? is_about_access : is_lasting);
  if (error == nullptr) return;
  batch.is_busy = false;
  batch.evaluator = nullptr;
  warn_once(batch.view->generation.view, why_cannot_run(*error));
  add();
}

void count_as_unstored(Batch& batch, int64 stamp) {
  EvaluatedRows row = {};
  row.count = 1;
  initStringInfo(&row.groups);
  set_unstored_group(&row.groups, stamp, list_length(batch.view->definition->keys));
  row.group_starts[1] = row.groups.len;
  guard([&] { batch.groups.add(row, batch.tally_count(), 1); });
  pfree(row.groups.data);
}

void end_batch(Batch& batch) {
  as_view_owner(batch, [&] {
    flush(batch);
    if (batch.evaluator != nullptr) return_evaluator(*batch.view, *batch.evaluator);
  });
}

bool may_have_rows(Oid table) {
  if (get_rel_relkind(table) != RELKIND_RELATION) return false;
  Relation relation = table_open(table, NoLock);
  const BlockNumber pages = RelationGetNumberOfBlocks(relation);
  table_close(relation, NoLock);
  return pages > 0;
}

void store_all_rows(const Seal& seal) {
  if (!may_have_rows(seal.table)) return;
  MemoryContext outer = MemoryContextSwitchTo(
      AllocSetContextCreate(CurrentMemoryContext, "ist view build", ALLOCSET_DEFAULT_SIZES));
  if (const LoadedView* view = load_view(seal)) {
    Batch& batch = *begin_batch(*view);
    batch.is_build = true;
    batch.limits = limits_of_build();
    as_view_owner(batch, [&] { add_table(batch, seal); });
    end_batch(batch);
  }
  MemoryContextDelete(MemoryContextSwitchTo(outer));
}

}  // namespace ist::pg::views
