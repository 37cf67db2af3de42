// Memory contexts from C++. Nothing here raises a PostgreSQL error, so nothing needs call().
#pragma once

#include <cstddef>
#include <new>
#include <utility>

#include "base/error.h"
#include "pg/server/server.h"

extern "C" {
#include <utils/memutils.h>
}

namespace ist::pg {

// palloc that throws std::bad_alloc, or Error(kLimit) past PostgreSQL's limit on one value.
inline void* allocate(std::size_t bytes, MemoryContext context = CurrentMemoryContext) {
  if (!AllocSizeIsValid(bytes)) [[unlikely]] {
    throw Error(ErrorKind::kLimit, "result exceeds PostgreSQL's limit of 1 GB");
  }
  void* block = MemoryContextAllocExtended(context, bytes, MCXT_ALLOC_NO_OOM);
  if (block == nullptr) [[unlikely]] {
    throw std::bad_alloc();
  }
  return block;
}

// A varlena whose header is set, and whose payload is for the caller to fill.
inline varlena* allocate_varlena(std::size_t payload_bytes,
                                 MemoryContext context = CurrentMemoryContext) {
  auto* value = static_cast<varlena*>(allocate(VARHDRSZ + payload_bytes, context));
  SET_VARSIZE(value, VARHDRSZ + payload_bytes);
  return value;
}

// Makes a context the current one, until the scope ends.
class InContext {
 public:
  explicit InContext(MemoryContext context) : outer_(MemoryContextSwitchTo(context)) {}
  InContext(const InContext&) = delete;
  InContext& operator=(const InContext&) = delete;
  ~InContext() { MemoryContextSwitchTo(outer_); }

 private:
  MemoryContext outer_;
};

// Makes an object that is destroyed when the context is reset or deleted, also by an error.
template <class T, class... Args>
T* make_in_context(MemoryContext context, Args&&... args) {
  static_assert(alignof(T) <= MAXIMUM_ALIGNOF);
  constexpr std::size_t kHeader = MAXALIGN(sizeof(MemoryContextCallback));
  auto* block = static_cast<char*>(allocate(kHeader + sizeof(T), context));
  T* object = new (block + kHeader) T(std::forward<Args>(args)...);
  auto* callback = new (block)
      MemoryContextCallback{[](void* dying) { static_cast<T*>(dying)->~T(); }, object, nullptr};
  MemoryContextRegisterResetCallback(context, callback);
  return object;
}

}  // namespace ist::pg
