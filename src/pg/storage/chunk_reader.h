// Copies chunks of an uncompressed out-of-line value into the caller's memory.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/bytes.h"
#include "pg/server/server.h"
#include "pg/storage/value_pages.h"

extern "C" {
#include <access/heaptoast.h>
}

namespace ist::pg {

inline constexpr std::size_t kChunkBytes = TOAST_MAX_CHUNK_SIZE;

class ChunkReader {
 public:
  explicit ChunkReader(const varatt_external& pointer)
      : pointer_(pointer), pages_(pointer.va_toastrelid, pointer.va_valueid, chunks()) {}

  std::size_t size() const { return VARATT_EXTERNAL_GET_EXTSIZE(pointer_); }
  std::uint32_t chunks() const { return (size() + kChunkBytes - 1) / kChunkBytes; }
  // Where a chunk starts, or the size for the one past the last.
  std::size_t offset_of(std::uint32_t chunk) const { return std::min(size(), chunk * kChunkBytes); }

  // Copies the chunks from `first` to before `end`. Must run under a guard.
  void read(std::uint32_t first, std::uint32_t end, Byte* out);

 private:
  class Read;

  varatt_external pointer_;
  ValuePages pages_;
  TransactionId inserter_ = InvalidTransactionId;  // the transaction that wrote it, once known
};

}  // namespace ist::pg
