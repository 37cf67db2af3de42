// A log grows by an update that changes no indexed column, and stays in its page. So it needs no
// index entry, and the page reclaims the old version without a vacuum.
#include "pg/views/store/log.h"

#include <functional>

#include "pg/server/guard.h"
#include "pg/storage/access.h"
#include "pg/storage/toast_page.h"
#include "pg/views/store/open_store.h"

extern "C" {
#include <access/heapam.h>
}

namespace ist::pg::views {
namespace {

// An old snapshot keeps dead parts in the index.
constexpr uint64 kMostVisits = 32;
// With less to spare, a page would be pruned after every few updates.
constexpr std::size_t kSpareBytes = 700;

// Where this backend last found a group's log, which saves a search of the index. Whatever is there
// now is checked, and any log of the group will do.
struct Hint {
  uint16 tag;  // 0 if there is none
  RowPlace place;
};
constexpr std::size_t kHintCount = 1 << 14;
Hint hints[kHintCount];

struct HintOfGroup {
  Hint& hint;
  uint16 tag;

  bool is_set() const { return hint.tag == tag; }
  void set(RowPlace place) const { hint = {tag, place}; }
  void clear() const { hint.tag = 0; }
};

HintOfGroup hint_of(std::string_view group) {
  const std::size_t hash = std::hash<std::string_view>()(group);
  return {hints[hash % kHintCount], static_cast<uint16>(hash / kHintCount | 1)};
}

bool is_unchanged(const BufferHeapTupleTableSlot& row) {
  LockBuffer(row.buffer, BUFFER_LOCK_SHARE);
  const TM_Result result =
      HeapTupleSatisfiesUpdate(row.base.tuple, GetCurrentCommandId(true), row.buffer);
  LockBuffer(row.buffer, BUFFER_LOCK_UNLOCK);
  return result == TM_Ok;
}

// An update cannot be told not to wait. So it looks before it starts, under the tuple lock that
// whoever changes a part holds for that moment.
bool try_update(Store& store, Bytes log) {
  const TupleTableSlot& old = *store.found;
  const int body = store.key_count + kBody;
  TupleTableSlot* row = ExecClearTuple(store.written);
  std::copy_n(old.tts_values, body, row->tts_values);
  std::copy_n(old.tts_isnull, body + 1, row->tts_isnull);
  row->tts_values[body] = bytea_of(log);
  ItemPointerData place = old.tts_tid;
  if (!versions::try_lock_tuple(store.table, &place)) return false;
  const bool is_done = is_unchanged(*reinterpret_cast<BufferHeapTupleTableSlot*>(store.found));
  const bool has_moved =
      is_done &&
      versions::update_row(store.table, &place, ExecStoreVirtualTuple(row), store.snapshot);
  UnlockTuple(store.table, &place, ExclusiveLock);
  if (is_done) store.found_place.version = ItemPointerGetOffsetNumber(&row->tts_tid);
  if (has_moved) {
    store.found_place.root = row->tts_tid;
    insert_index_entries(store, row->tts_values, row->tts_isnull, &row->tts_tid);
  }
  ExecClearTuple(row);
  return is_done;
}

// Nothing if another transaction has taken the log that was just found.
std::optional<Logged> add_to_found(Store& store, std::string_view group, const Part& log,
                                   Bytes change) {
  using enum Logged::Outcome;
  const Bytes old =
      payload_of(PG_DETOAST_DATUM_PACKED(store.found->tts_values[store.key_count + kBody]));
  Log joined;
  if (!guard([&] { return join_logs(change, old, joined); })) {
    return Logged{kFull, log.header.entries};
  }
  if (store.found_page_was_short) {
    // These are only read for a choice, so they need no lock.
    const auto& row = *reinterpret_cast<BufferHeapTupleTableSlot*>(store.found);
    Page page = BufferGetPage(row.buffer);
    const std::size_t room = PageGetHeapFreeSpace(page);
    if (reinterpret_cast<PageHeader>(page)->pd_prune_xid == InvalidTransactionId) {
      if (room < room_for_log(group) + kSpareBytes) return Logged{kFull, log.header.entries};
    } else if (room < MAXALIGN(row.base.tuple->t_len + change.size())) {
      return Logged{kPinned, log.header.entries};
    }
  }
  return try_update(store, joined.bytes()) ? std::optional(Logged{kDone, 0}) : std::nullopt;
}

}  // namespace

Logged add_to_log(Store& store, std::string_view group, Bytes change) {
  const HintOfGroup hint = hint_of(group);
  std::optional<Logged> logged;
  if (page_reads_enabled && hint.is_set() &&
      has_block(store.table, ItemPointerGetBlockNumber(&hint.hint.place.root))) {
    in_scratch(store, [&] {
      const std::optional<Part> part = fetch_part(store, group, hint.hint.place, nullptr);
      if (part.has_value() && part->header.is_log()) {
        logged = add_to_found(store, group, *part, change);
      }
      ExecClearTuple(store.found);
    });
  }
  if (!logged.has_value()) {
    visit_parts(store, group, kMostVisits, [&](const Part& part) {
      if (!part.header.is_log()) return false;
      logged = add_to_found(store, group, part, change);
      return !logged.has_value();
    });
  }
  if (!logged.has_value()) {
    start_log(store, group, change);
    return {Logged::Outcome::kDone, 0};
  }
  logged->outcome == Logged::Outcome::kDone ? hint.set(store.found_place) : hint.clear();
  return *logged;
}

void start_log(Store& store, std::string_view group, Bytes change) {
  hint_of(group).set({insert_part(store, group, {{}, change}), InvalidOffsetNumber});
}

}  // namespace ist::pg::views
