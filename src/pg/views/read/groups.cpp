#include "pg/views/read/groups.h"

#include <utility>

#include "pg/server/context.h"
#include "pg/server/guard.h"
#include "pg/storage/access.h"
#include "pg/views/read/totals.h"
#include "pg/views/store/rows.h"

extern "C" {
#include <access/nbtree.h>
#include <access/table.h>
#include <utils/datum.h>
}

namespace ist::pg::views {
namespace {

struct CopiedPart {
  Bytes head;
  const varlena* body;
  CopiedPart* next;
};

// The parts of a group whose keys have the same bytes.
struct Look {
  Datum* keys;
  bool* nulls;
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
  bool is_at_start;
  uint64 parts_read;
};

namespace {

void advance(GroupScan& scan) {
  MemoryContext outer = MemoryContextSwitchTo(scan.own_memory);
  while (index_getnext_slot(scan.scan, ForwardScanDirection, scan.row)) {
    CHECK_FOR_INTERRUPTS();
    ++scan.parts_read;
    slot_getallattrs(scan.row);
    const int64 stamp = DatumGetInt64(scan.row->tts_values[scan.key_count + kStamp]);
    if (!std::ranges::binary_search(scan.stamps, stamp)) continue;
    MemoryContextSwitchTo(outer);
    return;
  }
  ExecClearTuple(scan.row);
  MemoryContextSwitchTo(outer);
}

bool row_looks_like(const GroupScan& scan, const Look& look) {
  const TupleTableSlot& row = *scan.row;
  for (int i = 0; i < scan.key_count; ++i) {
    if (row.tts_isnull[i] != look.nulls[i]) return false;
    const auto* column = TupleDescAttr(row.tts_tupleDescriptor, i);
    if (!look.nulls[i] &&
        !datum_image_eq(row.tts_values[i], look.keys[i], column->attbyval, column->attlen)) {
      return false;
    }
  }
  return true;
}

bool row_equals(const GroupScan& scan, const Look& look) {
  const TupleTableSlot& row = *scan.row;
  for (int i = scan.key_count - 1; i >= 0; --i) {
    if (row.tts_isnull[i] != look.nulls[i]) return false;
    if (look.nulls[i]) continue;
    const Datum order =
        FunctionCall2Coll(index_getprocinfo(scan.index, i + 1, BTORDER_PROC),
                          scan.index->rd_indcollation[i], row.tts_values[i], look.keys[i]);
    if (DatumGetInt32(order) != 0) return false;
  }
  return true;
}

Look* new_look(const GroupScan& scan, Look* next) {
  const TupleTableSlot& row = *scan.row;
  auto* look = new (palloc_object(Look)) Look{palloc_array(Datum, scan.key_count),
                                              palloc_array(bool, scan.key_count), 0, nullptr, next};
  for (int i = 0; i < scan.key_count; ++i) {
    const auto* column = TupleDescAttr(row.tts_tupleDescriptor, i);
    look->nulls[i] = row.tts_isnull[i];
    if (look->nulls[i]) {
      look->keys[i] = 0;
    } else if (column->attlen == -1) {
      look->keys[i] = PointerGetDatum(PG_DETOAST_DATUM_COPY(row.tts_values[i]));
    } else {
      look->keys[i] = datumCopy(row.tts_values[i], column->attbyval, column->attlen);
    }
  }
  return look;
}

// A body that is in TOAST stays there until the group is accepted.
void add_row(const GroupScan& scan, Look& look) {
  look.rows += header_in(scan.row).rows;
  if (!scan.needs_bodies) return;
  const Datum* values = scan.row->tts_values + scan.key_count;
  const bool is_log = scan.row->tts_isnull[scan.key_count + kHead];
  look.parts = new (palloc_object(CopiedPart)) CopiedPart{
      is_log ? Bytes() : payload_of(PG_DETOAST_DATUM_COPY(values[kHead])),
      reinterpret_cast<varlena*>(DatumGetPointer(datumCopy(values[kBody], false, -1))), look.parts};
}

// Null if there are no more parts.
Look* read_looks(GroupScan& scan) {
  Look* looks = nullptr;
  for (; !TTS_EMPTY(scan.row); advance(scan)) {
    Look* look = looks;
    while (look != nullptr && !row_looks_like(scan, *look)) look = look->next;
    if (look == nullptr) {
      if (looks != nullptr && !row_equals(scan, *looks)) break;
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

// Returns the rows of the accepted looks, whose parts it adds to the totals.
int64 accept_looks(GroupScan& scan, Look* looks, Datum* values, bool* nulls,
                   FunctionRef<bool()> accepts) {
  const auto show = [&](const Look& look) {
    std::copy_n(look.keys, scan.key_count, values);
    std::copy_n(look.nulls, scan.key_count, nulls);
  };
  join_if_unbalanced(looks);
  int64 rows = 0;
  const Look* shown = nullptr;
  for (const Look* look = looks; look != nullptr; look = look->next) {
    if (look->rows <= 0) continue;
    show(*look);
    if (!accepts()) continue;
    rows += look->rows;
    shown = look;
    guard([&] {
      for (const CopiedPart* part = look->parts; part != nullptr; part = part->next) {
        scan.totals->add(part->head, part->body);
      }
    });
  }
  if (shown != nullptr) show(*shown);
  return rows;
}

}  // namespace

GroupScan* begin_group_scan(Oid store, Snapshot snapshot, std::span<const int64> stamps,
                            std::span<const Total> totals, int tally_count) {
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

void seek_groups(GroupScan& scan, std::span<ScanKeyData> keys) {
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
  scan.is_at_start = true;
  MemoryContextSwitchTo(outer);
}

bool next_group(GroupScan& scan, Datum* values, bool* nulls, FunctionRef<bool()> accepts) {
  const bool is_first = std::exchange(scan.is_at_start, false);
  if (is_first) advance(scan);
  MemoryContext outer = MemoryContextSwitchTo(scan.group_memory);
  int64 rows = 0;
  while (rows == 0 && !TTS_EMPTY(scan.row)) {
    MemoryContextReset(scan.group_memory);
    rows = accept_looks(scan, read_looks(scan), values, nulls, accepts);
  }
  // Without GROUP BY there is always one group.
  const bool is_found = rows > 0 || (is_first && scan.key_count == 0);
  if (is_found) {
    guard([&] { scan.totals->finish(rows, values + scan.key_count, nulls + scan.key_count); });
  }
  MemoryContextSwitchTo(outer);
  return is_found;
}

uint64 parts_read(const GroupScan& scan) { return scan.parts_read; }

void end_group_scan(GroupScan& scan) {
  ExecDropSingleTupleTableSlot(scan.row);
  if (scan.scan != nullptr) index_endscan(scan.scan);
  index_close(scan.index, AccessShareLock);
  table_close(scan.store, NoLock);
}

}  // namespace ist::pg::views
