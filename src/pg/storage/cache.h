// Keeps the stored values that a query reads, so that one which comes again is not read again.
#pragma once

#include <cstdint>

#include "pg/server/server.h"
#include "pg/storage/access.h"
#include "pg/storage/stored_bytes.h"

namespace ist::pg {

// PostgreSQL reuses a value id once its value is gone, so the id alone does not name a value. But
// if two snapshots agree in these fields, no transaction ended between them, and each id means the
// same value in both. Where our own transaction frees ids at once, by TRUNCATE or a rollback,
// forget_stored() is called.
struct SnapshotKey {
  TransactionId xmin = 0;
  TransactionId xmax = 0;
  std::uint32_t running = 0;
  std::int32_t running_subtransactions = 0;
  friend bool operator==(const SnapshotKey&, const SnapshotKey&) = default;
};

// While this stays the same, so does the value that each TOAST pointer names.
struct StoredEpoch {
  SnapshotKey snapshot;
  std::uint64_t times_forgotten = 0;
  friend bool operator==(const StoredEpoch&, const StoredEpoch&) = default;
};

// Needs an active snapshot.
StoredEpoch stored_epoch();

// As read_stored(). Without a function in `argument`, nothing is cached.
StoredBytes read_cached(const varlena* value, Access access, CallArgument argument);

// Drops the cached values of a TOAST relation, or those of all relations for InvalidOid. Call it
// when a relation is invalidated, a subtransaction is rolled back or a transaction ends.
void forget_stored(Oid relation);

}  // namespace ist::pg
