// Rows that entered or left a table, on their way into one view's store. They are summed by group
// in memory, and stored when the batch ends or grows large.
#pragma once

#include "pg/views/store/loaded_view.h"

namespace ist::pg::views {

class Batch;

// It lives in the current memory context, and an error loses it.
Batch* begin_batch(const LoadedView& view);

// Takes the values of source_columns(). The sign is 1 for a new row, and -1 for an old one.
void add_row(Batch& batch, int64 stamp, const NullableDatum* columns, int sign);

// Adds a row to the unstored group of this stamp; see group_key.h.
void count_as_unstored(Batch& batch, int64 stamp);

void end_batch(Batch& batch);

// Stores all the rows of the seal's table that the active snapshot sees. For an empty table it runs
// none of the view's code: in a restore, the view does not have its real owner yet.
void store_all_rows(const Seal& seal);

// Whether it is a table with pages, which may hold rows.
bool may_have_rows(Oid table);

}  // namespace ist::pg::views
