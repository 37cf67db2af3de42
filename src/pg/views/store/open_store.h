// What rows.cpp and log.cpp share. No other file includes it.
#pragma once

#include <optional>

#include "pg/views/store/rows.h"

namespace ist::pg::views {

struct RowPlace {
  ItemPointerData root;  // where the index has it
  OffsetNumber version;  // a recent one in the same page, or InvalidOffsetNumber
};

struct Store {
  Relation table;
  Relation index;  // opened when it is first needed
  LOCKMODE lock;
  TupleTableSlot* found;
  TupleTableSlot* written;
  Snapshot snapshot;
  MemoryContext scratch;  // for one call at a time
  int key_count;
  RowPlace found_place;
  bool found_page_was_short;  // of room, so that it was pruned if it could be
};

void in_scratch(Store& store, FunctionRef<void()> work);

Datum bytea_of(Bytes bytes);

void insert_index_entries(const Store& store, const Datum* values, const bool* nulls,
                          ItemPointer place);

// The room that a new version of one of the group's logs may need.
std::size_t room_for_log(std::string_view group);

// Puts the current version of a row into `found`. Returns its part, if the transaction sees it and
// it belongs to the group. `is_dead` tells whether no transaction sees any version of it.
std::optional<Part> fetch_part(Store& store, std::string_view group, RowPlace place, bool* is_dead);

}  // namespace ist::pg::views
