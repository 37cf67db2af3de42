// What a transaction still owes to the stores. Rows wait in an open batch until the trigger after
// their statement. Where that does not fire, as in logical replication, they wait until the
// subtransaction or the transaction commits.
#pragma once

#include "pg/views/write/batch.h"

namespace ist::pg::views {

// The current subtransaction's, so that rolling back a later one neither loses nor keeps its rows.
Batch& open_batch(const LoadedView& view);

void store_open_batch(Oid store);

// After the transaction has written parts, which sum up what it sees. Those of a build sum up all
// that has been committed, at any isolation level.
void note_write(Oid store);
void note_build(Oid store);

// From before a table is emptied until it has a new seal.
void begin_truncation(Oid store, Oid table);
void end_truncation(Oid store, Oid table);

// Whether, for this snapshot, the transaction's own parts may disagree with the table.
bool store_lags(Oid store, Snapshot snapshot);

// Reads the whole store, and so happens once, however many partitions the transaction removes.
void purge_at_commit(Oid store);

void before_subtransaction_commit();
// Also before the transaction is prepared.
void before_commit();
// However it ended.
void after_transaction();

}  // namespace ist::pg::views
