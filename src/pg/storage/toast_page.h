// The one place that reads TOAST tuples straight from a heap page.
#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "base/function_ref.h"
#include "pg/server/server.h"

extern "C" {
#include <storage/block.h>
#include <storage/buf.h>
#include <utils/relcache.h>
#include <utils/snapshot.h>
}

namespace ist::pg {

struct Chunk {
  std::uint32_t number;
  Bytes data;  // points into the page
  TransactionId inserter;
  // From the tuple's hint bits, so false means "not known".
  bool inserter_committed;
  bool not_deleted;
};

// Whether a relation that the caller has locked has that page. May raise a PostgreSQL error.
bool has_block(Relation table, BlockNumber block);

// Visits the chunks on a pinned page that have the value id and that the TOAST snapshot sees, under
// a share lock, and then unpins the page. That snapshot sees deleted chunks too, so these may
// include those of an earlier value with the same id. A tuple with an unexpected layout is skipped.
// May raise a PostgreSQL error.
void for_each_chunk(Relation table, ::Buffer buffer, Snapshot snapshot, Oid value,
                    FunctionRef<void(const Chunk&)> visit);

}  // namespace ist::pg
