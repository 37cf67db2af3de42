#include "pg/views/read/groups.h"

#include <utility>

#include "pg/server/context.h"
#include "pg/server/guard.h"
#include "pg/storage/access.h"
#include "pg/views/read/sieve.h"
#include "pg/views/store/rows.h"

extern "C" {
#include <access/table.h>
}

namespace ist::pg::views {
namespace {

// A scan of the whole index turns to the sieve once it has rejected so many groups, and one for so
// many pages of the store, and has accepted at most one in so many.
constexpr uint64 kLeastRejected = 64;
constexpr uint64 kPagesPerRejected = 2;
constexpr uint64 kRejectedPerAccepted = 16;

struct CopiedPart {
  Bytes head;
  const varlena* body;
  CopiedPart* next;
};

// The parts of a group whose keys have the same bytes.
struct Look {
  Keys keys;
  int64 rows;
  CopiedPart* parts;
  Look* next;
};

}  // namespace

struct GroupScan {
  Relation store;
  Relation index;
  Snapshot snapshot;
  std::span<const int64> stamps;
  int key_count;
  bool needs_bodies;
  Totals* totals;
  MemoryContext own_memory;
  MemoryContext group_memory;
  IndexScanDesc scan;
  TupleTableSlot* row;  // the first part of the next group, unless it is empty
  ScanDirection direction;
  bool is_at_start;
  const Look* shown;
  Look* other_looks;  // of the current group, which are still to come
  GroupScanCounts counts;

  // Since the last seek.
  uint64 accepted;
  uint64 rejected;
  uint64 next_check;  // the value of `rejected` at which to think of the sieve
  MemoryContext sieve_memory;
  std::span<Keys> sifted;  // the groups that are still to be searched for
};

namespace {

void advance(GroupScan& scan) {
  MemoryContext outer = MemoryContextSwitchTo(scan.own_memory);
  while (index_getnext_slot(scan.scan, scan.direction, scan.row)) {
    CHECK_FOR_INTERRUPTS();
    ++scan.counts.parts_read;
    slot_getallattrs(scan.row);
    const int64 stamp = DatumGetInt64(scan.row->tts_values[scan.key_count + kStamp]);
    if (!std::ranges::binary_search(scan.stamps, stamp)) continue;
    MemoryContextSwitchTo(outer);
    return;
  }
  ExecClearTuple(scan.row);
  MemoryContextSwitchTo(outer);
}

Keys keys_in_row(const GroupScan& scan) { return {scan.row->tts_values, scan.row->tts_isnull}; }

bool row_looks_like(const GroupScan& scan, const Look& look) {
  const TupleTableSlot& row = *scan.row;
  for (int i = 0; i < scan.key_count; ++i) {
    if (row.tts_isnull[i] != look.keys.nulls[i]) return false;
    if (row.tts_isnull[i]) continue;
    const auto* column = TupleDescAttr(row.tts_tupleDescriptor, i);
    if (column->attbyval
            ? row.tts_values[i] != look.keys.values[i]
            : !datum_image_eq(row.tts_values[i], look.keys.values[i], false, column->attlen)) {
      return false;
    }
  }
  return true;
}

Look* new_look(const GroupScan& scan, Look* next) {
  const TupleTableSlot& row = *scan.row;
  auto* look =
      static_cast<Look*>(palloc(sizeof(Look) + scan.key_count * (sizeof(Datum) + sizeof(bool))));
  auto* values = reinterpret_cast<Datum*>(look + 1);
  *look = {{values, reinterpret_cast<bool*>(values + scan.key_count)}, 0, nullptr, next};
  for (int i = 0; i < scan.key_count; ++i) {
    look->keys.nulls[i] = row.tts_isnull[i];
    values[i] = row.tts_isnull[i] ? 0 : copy_key(row.tts_values[i], row.tts_tupleDescriptor, i);
  }
  return look;
}

// A body that is in TOAST stays there until the group is accepted.
void add_row(const GroupScan& scan, Look& look) {
  const Datum* values = scan.row->tts_values + scan.key_count;
  const bool* nulls = scan.row->tts_isnull + scan.key_count;
  look.rows +=
      nulls[kHead] ? header_in(scan.row).rows : rows_of_part({values[kHead], nulls[kBody]});
  if (!scan.needs_bodies) return;
  const Bytes head = nulls[kHead] ? Bytes() : payload_of(PG_DETOAST_DATUM_PACKED(values[kHead]));
  const char* body = DatumGetPointer(values[kBody]);
  const std::size_t body_size = VARSIZE_ANY(body);
  auto* part = static_cast<CopiedPart*>(palloc(sizeof(CopiedPart) + body_size + head.size()));
  auto* bytes = reinterpret_cast<Byte*>(part + 1);
  std::memcpy(bytes, body, body_size);
  std::ranges::copy(head, bytes + body_size);
  *part = {{bytes + body_size, head.size()}, reinterpret_cast<varlena*>(bytes), look.parts};
  look.parts = part;
}

// Null if there are no more parts.
Look* read_looks(GroupScan& scan) {
  Look* looks = nullptr;
  for (; !TTS_EMPTY(scan.row); advance(scan)) {
    Look* look = looks;
    while (look != nullptr && !row_looks_like(scan, *look)) look = look->next;
    if (look == nullptr) {
      if (looks != nullptr &&
          compare_keys(scan.index, scan.key_count, keys_in_row(scan), looks->keys) != 0)
        break;
      look = looks = new_look(scan, looks);
    }
    add_row(scan, *look);
  }
  return looks;
}

// A function may give one row equal keys with different bytes at its insert and at its delete.
// Only the sum of all looks is then sure to be right.
void join_if_unbalanced(Look* looks) {
  Look* largest = looks;
  bool is_unbalanced = false;
  for (Look* look = looks; look != nullptr; look = look->next) {
    is_unbalanced = is_unbalanced || look->rows < 0;
    if (look->rows > largest->rows) largest = look;
  }
  for (Look* look = looks; is_unbalanced && look != nullptr; look = look->next) {
    if (look == largest) continue;
    largest->rows += std::exchange(look->rows, 0);
    CopiedPart** end = &look->parts;
    while (*end != nullptr) end = &(*end)->next;
    *end = largest->parts;
    largest->parts = std::exchange(look->parts, nullptr);
  }
}

void show(const GroupScan& scan, const Look& look, Keys out) {
  std::copy_n(look.keys.values, scan.key_count, out.values);
  std::copy_n(look.keys.nulls, scan.key_count, out.nulls);
}

// Returns the rows of the accepted looks, whose parts it adds to the totals.
int64 accept_looks(GroupScan& scan, const Look* looks, Keys out, FunctionRef<bool()> accepts) {
  int64 rows = 0;
  for (const Look* look = looks; look != nullptr; look = look->next) {
    if (look->rows <= 0) continue;
    show(scan, *look, out);
    if (!accepts()) continue;
    rows += look->rows;
    scan.shown = look;
    guard([&] {
      for (const CopiedPart* part = look->parts; part != nullptr; part = part->next) {
        scan.totals->add(part->head, part->body);
      }
    });
  }
  if (rows > 0) show(scan, *scan.shown, out);
  return rows;
}

void restart(GroupScan& scan, std::span<ScanKeyData> keys) {
  MemoryContext outer = MemoryContextSwitchTo(scan.own_memory);
  const int count = static_cast<int>(keys.size());
  ExecClearTuple(scan.row);
  if (scan.scan != nullptr && scan.scan->numberOfKeys != count) {
    index_endscan(std::exchange(scan.scan, nullptr));
  }
  if (scan.scan == nullptr) {
    scan.scan = versions::begin_index_scan(scan.store, scan.index, scan.snapshot, count);
  }
  index_rescan(scan.scan, keys.data(), count, nullptr, 0);
  MemoryContextSwitchTo(outer);
}

// Until then the scan has cost a fraction of what the sieve will. So a LIMIT that is soon met does
// not pay for a sieve, and any other query loses little.
void consider_sieve(GroupScan& scan, Keys tested, FunctionRef<bool()> accepts) {
  const uint64 enough = RelationGetNumberOfBlocks(scan.store) / kPagesPerRejected;
  scan.next_check = scan.rejected < enough ? enough : 2 * scan.rejected;
  if (scan.rejected < std::max(enough, kRejectedPerAccepted * scan.accepted)) return;
  if (TTS_EMPTY(scan.row)) return;
  scan.next_check = UINT64_MAX;
  ++scan.counts.sieves;
  scan.sieve_memory = AllocSetContextCreate(scan.own_memory, "ist sifted", ALLOCSET_DEFAULT_SIZES);
  MemoryContext outer = MemoryContextSwitchTo(scan.sieve_memory);
  const auto sifted = sift({scan.store, scan.index, scan.snapshot, scan.stamps, tested, accepts});
  MemoryContextSwitchTo(outer);
  if (!sifted.has_value()) return;
  if (ScanDirectionIsBackward(scan.direction)) std::ranges::reverse(*sifted);
  const auto is_passed = [&](const Keys& keys) {
    return scan.direction * compare_keys(scan.index, scan.key_count, keys, keys_in_row(scan)) < 0;
  };
  scan.sifted = {std::ranges::partition_point(*sifted, is_passed), sifted->end()};
  ExecClearTuple(scan.row);
}

// Whether there is a row, after searching for the next of the sifted groups if need be.
bool has_row(GroupScan& scan) {
  for (; TTS_EMPTY(scan.row) && !scan.sifted.empty(); scan.sifted = scan.sifted.subspan(1)) {
    ScanKeyData keys[INDEX_MAX_KEYS];
    set_equal_keys(scan.index, scan.sifted.front(), {keys, keys + scan.key_count});
    restart(scan, {keys, keys + scan.key_count});
    advance(scan);
  }
  return !TTS_EMPTY(scan.row);
}

// Adds the next accepted group to the totals, or one look of it. Returns its rows; 0 at the end.
int64 find_rows(GroupScan& scan, bool takes_one_look, Keys out, FunctionRef<bool()> accepts) {
  MemoryContext outer = MemoryContextSwitchTo(scan.group_memory);
  int64 rows = 0;
  while (rows == 0 && (scan.other_looks != nullptr || has_row(scan))) {
    Look* looks = scan.other_looks;
    if (looks == nullptr) {
      MemoryContextReset(scan.group_memory);
      looks = read_looks(scan);
      join_if_unbalanced(looks);
    }
    if (takes_one_look) scan.other_looks = std::exchange(looks->next, nullptr);
    rows = accept_looks(scan, looks, out, accepts);
    ++(rows == 0 ? scan.rejected : scan.accepted);
    if (rows == 0 && scan.rejected >= scan.next_check) consider_sieve(scan, out, accepts);
  }
  MemoryContextSwitchTo(outer);
  return rows;
}

void finish_totals(GroupScan& scan, int64 rows, bool may_keep_excess, Keys out) {
  MemoryContext outer = MemoryContextSwitchTo(scan.group_memory);
  guard([&] {
    scan.totals->finish(rows, may_keep_excess, out.values + scan.key_count,
                        out.nulls + scan.key_count);
  });
  MemoryContextSwitchTo(outer);
}

}  // namespace

GroupScan* begin_group_scan(Oid store, Snapshot snapshot, std::span<const int64> stamps,
                            std::span<const WantedTotal> totals, int tally_count) {
  auto& scan = *new (palloc_object(GroupScan)) GroupScan{};
  scan.store = table_open(store, AccessShareLock);
  scan.index = open_store_index(scan.store, AccessShareLock);
  scan.snapshot = snapshot;
  scan.stamps = stamps;
  scan.key_count = key_count_of(scan.store);
  scan.needs_bodies = std::ranges::any_of(
      totals, [](const Total& total) { return total.kind != Total::Kind::kRows; });
  scan.totals =
      guard([&] { return make_in_context<Totals>(CurrentMemoryContext, totals, tally_count); });
  scan.own_memory = CurrentMemoryContext;
  scan.group_memory =
      AllocSetContextCreate(CurrentMemoryContext, "ist view group", ALLOCSET_DEFAULT_SIZES);
  scan.row = table_slot_create(scan.store, nullptr);
  return &scan;
}

Relation index_of(const GroupScan& scan) { return scan.index; }

void seek_groups(GroupScan& scan, std::span<ScanKeyData> keys, ScanDirection direction) {
  restart(scan, keys);
  scan.direction = direction;
  scan.is_at_start = true;
  scan.other_looks = nullptr;
  scan.totals->drop_excess();
  scan.accepted = scan.rejected = 0;
  scan.next_check = keys.empty() && page_reads_enabled ? kLeastRejected : UINT64_MAX;
  scan.sifted = {};
  if (scan.sieve_memory != nullptr) MemoryContextDelete(std::exchange(scan.sieve_memory, nullptr));
}

bool next_group(GroupScan& scan, Datum* values, bool* nulls, FunctionRef<bool()> accepts) {
  const bool is_first = std::exchange(scan.is_at_start, false);
  if (is_first) advance(scan);
  const int64 rows = find_rows(scan, false, {values, nulls}, accepts);
  // Without GROUP BY there is always one group.
  const bool is_found = rows > 0 || (is_first && scan.key_count == 0);
  if (is_found) finish_totals(scan, rows, false, {values, nulls});
  return is_found;
}

bool next_share(GroupScan& scan, Datum* values, bool* nulls, FunctionRef<bool()> accepts) {
  if (std::exchange(scan.is_at_start, false)) advance(scan);
  int64 rows = 0;
  if (scan.totals->has_excess()) {
    show(scan, *scan.shown, {values, nulls});
  } else {
    rows = find_rows(scan, true, {values, nulls}, accepts);
    if (rows == 0) return false;
  }
  finish_totals(scan, rows, true, {values, nulls});
  return true;
}

GroupScanCounts counts_of(const GroupScan& scan) { return scan.counts; }

void end_group_scan(GroupScan& scan) {
  ExecDropSingleTupleTableSlot(scan.row);
  if (scan.scan != nullptr) index_endscan(scan.scan);
  index_close(scan.index, AccessShareLock);
  table_close(scan.store, AccessShareLock);
}

}  // namespace ist::pg::views
