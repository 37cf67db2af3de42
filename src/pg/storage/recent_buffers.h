// A faster ReadBuffer() for pages that are read again. A backend remembers the buffer in which it
// last saw a page, which spares it a look-up in PostgreSQL's hash table of buffers.
// ReadRecentBuffer() checks which page the buffer holds now, so a wrong memory costs only time.
#pragma once

#include "base/bytes.h"
#include "pg/server/server.h"

extern "C" {
#include <storage/block.h>
#include <storage/buf.h>
#include <utils/relcache.h>
}

namespace ist::pg {

// May raise a PostgreSQL error.
::Buffer pin_page(Relation table, BlockNumber block);

// Has the CPU fetch the headers of a page and of its chunks. It needs no lock, and takes any block.
// Returns where that is, for further prefetches only, or null.
const Byte* prefetch_page(Oid relation, BlockNumber block);

}  // namespace ist::pg
