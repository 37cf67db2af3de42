// Reads a store's groups in the order of its index, one at a time.
#pragma once

#include <span>

#include "pg/views/read/totals.h"

namespace ist::pg::views {

struct GroupScan;

// It lives in the current memory context, and the two spans must last as long.
GroupScan* begin_group_scan(Oid store, Snapshot snapshot, std::span<const int64> stamps,
                            std::span<const WantedTotal> totals, int tally_count);

Relation index_of(const GroupScan& scan);

// Starts with the groups that meet these conditions on the index.
void seek_groups(GroupScan& scan, std::span<ScanKeyData> keys,
                 ScanDirection direction = ForwardScanDirection);

// Fills in the next group's keys, and after them its totals. They last until the next call.
//
// `accepts` is called with the keys filled in, and never for a key whose rows are all gone. Where
// equal keys look different, it decides for each look, as a condition on the table's rows would.
bool next_group(GroupScan& scan, Datum* values, bool* nulls, FunctionRef<bool()> accepts);

// The same, for a caller that aggregates them again. A group may come in several shares, which add
// up to it: one for each look of its keys, and more while a sum in a map is too large for one. No
// share stands for no rows.
bool next_share(GroupScan& scan, Datum* values, bool* nulls, FunctionRef<bool()> accepts);

struct GroupScanCounts {
  uint64 parts_read;  // through the index
  uint64 sieves;      // see sieve.h
};
GroupScanCounts counts_of(const GroupScan& scan);

void end_group_scan(GroupScan& scan);

}  // namespace ist::pg::views
