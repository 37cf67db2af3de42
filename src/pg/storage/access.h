// How a function wants a stored value read, and which of its arguments that value is.
#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "merge/reading.h"
#include "pg/server/server.h"

namespace ist::pg {

// The setting ist.enable_page_reads. Without it, only PostgreSQL's own routines look at a page.
inline bool page_reads_enabled = true;

// The payload of a varlena that is neither external nor compressed.
inline Bytes payload_of(const varlena* value) {
  return {reinterpret_cast<const Byte*>(VARDATA_ANY(value)), VARSIZE_ANY_EXHDR(value)};
}

// Which argument of which call in a query a datum came from.
struct CallArgument {
  const FmgrInfo* function = nullptr;
  int number = 0;
  friend bool operator==(const CallArgument&, const CallArgument&) = default;
};

}  // namespace ist::pg
