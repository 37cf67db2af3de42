// A writer's access to the rows of a store.
//
// A group's state is the sum of the parts that a snapshot sees, and a transaction may replace any
// parts that it sees by their sum. So every snapshot is right, and nobody needs a lock on a group.
#pragma once

#include <string_view>

#include "pg/server/guard.h"
#include "pg/storage/access.h"
#include "pg/views/store/part.h"
#include "pg/views/store/relation.h"

namespace ist::pg::views {

struct Part {
  PartHeader header;
  ItemPointerData place;
};

// The head is empty for a log.
struct PartBytes {
  Bytes head;
  Bytes body;
};

struct Store;

// Runs the work unless the store is gone. It sees this transaction's parts, and in READ COMMITTED
// all that have been committed. None of its reads takes part in serializable conflicts.
void with_store(Oid oid, LOCKMODE lock, FunctionRef<void(Store&)> work);

// Makes the parts that were inserted since visible.
void see_own_parts();

// Returns the place of the new row.
ItemPointerData insert_part(Store& store, std::string_view group, PartBytes bytes);

// Goes from the group's newest part to older ones, while the visitor returns true, and for at most
// so many index entries, of which many may be dead. Returns whether it got past the last.
bool visit_parts(Store& store, std::string_view group, uint64 most_visits,
                 FunctionRef<bool(const Part&)> visit);

// The positions of these groups, in the order of the store's index.
int* order_of_groups(Store& store, std::span<const std::string_view> groups);

// Deletes a part and gives its bytes. Returns false at once if another transaction came first.
bool claim_part(Store& store, Part& part, PartBytes& bytes);

// All that were there at the start, and have not been deleted since.
void for_each_part(Store& store, FunctionRef<void(std::string_view group, Part&)> visit);

// Deletes parts by their stamps. Returns false if another transaction came first for some.
bool drop_parts(Store& store, FunctionRef<bool(int64 stamp)> is_doomed);

// Deletes the parts of tables that were truncated, dropped or detached.
void purge(Store& store);

// For a row of the store that has all its columns in the slot.
PartHeader header_in(const TupleTableSlot* row);

// The rows of a part, from the value of its head, or of its body if it has no head.
inline int64 rows_of_part(NullableDatum head_or_log) {
  auto* value = reinterpret_cast<varlena*>(DatumGetPointer(head_or_log.value));
  if (!head_or_log.isnull && (VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value))) {
    value = pg_detoast_datum_packed(value);
  }
  return guard([&] { return rows_in(head_or_log.isnull ? Bytes() : payload_of(value)); });
}

}  // namespace ist::pg::views
