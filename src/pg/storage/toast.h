// Reads values that are stored out of line or compressed, whole or in slices.
#pragma once

#include "pg/server/server.h"
#include "pg/storage/access.h"
#include "pg/storage/stored_bytes.h"

namespace ist::pg {

inline varatt_external toast_pointer_of(const varlena* value) {
  return load<varatt_external>(reinterpret_cast<const Byte*>(VARDATA_EXTERNAL(value)));
}

// Whether the value is on disk and not compressed, as a ChunkReader needs it.
bool is_sliceable(const varlena* value);

// The value must be on disk or compressed.
StoredBytes read_stored(const varlena* value, Access access);

}  // namespace ist::pg
