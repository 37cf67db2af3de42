// How a function wants a stored value read, and which of its arguments that value is.
#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "pg/server/server.h"

namespace ist::pg {

// The setting ist.enable_page_reads. Without it, only PostgreSQL's own routines look at a page.
inline bool page_reads_enabled = true;

enum class Access : std::uint8_t {
  kWhole,  // all the bytes are read at once
  kMerge,  // all are needed, but a large stored value may be read while it is being merged
  kProbe,  // a large stored value is read a slice at a time, as operations reach its parts
};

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
