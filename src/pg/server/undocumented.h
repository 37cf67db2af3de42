// What the code for values in memory and for aggregates reads or writes in PostgreSQL's private
// structures. src/pg/README.md lists the gain of each, and the test that fails if a version breaks
// it.
#pragma once

#include <cstddef>
#include <cstring>

#include "pg/server/server.h"

extern "C" {
#include <nodes/execnodes.h>
#include <utils/memutils.h>
}

namespace ist::pg {

// Whether an Agg node is calling an aggregate's final function, which AggCheckCallContext() does
// not tell from a step. Assumes that the node sets `curperagg` during that call and no other.
inline bool is_calling_final_function(const AggState& node) { return node.curperagg != nullptr; }

// Makes memory from malloc count as the context's, so that a hash aggregate sees it and spills.
// Assumes that the aggregate adds up `mem_allocated`, and that the context itself only adds to and
// subtracts from that field. The caller takes all of it back in a reset callback.
inline void charge_to_context([[maybe_unused]] MemoryContext context,
                              [[maybe_unused]] std::size_t old_bytes,
                              [[maybe_unused]] std::size_t new_bytes) {
  // A server that is built with assertions checks the field against the context's blocks.
#ifndef MEMORY_CONTEXT_CHECKING
  context->mem_allocated += new_bytes - old_bytes;
#endif
}

// Assumes that PL/pgSQL keeps its variables in the context that SPI_connect() makes, which has this
// name. Under another name, a loop would keep each value that it replaces until its function ends.
inline bool holds_plpgsql_variables(MemoryContext context) {
  return std::strcmp(context->name, "SPI Proc") == 0;
}

// Undoes MemoryContextRegisterResetCallback(), for which PostgreSQL 15 to 18 have no call. Assumes
// that the callbacks still to be run are the list `reset_cbs`.
inline void unregister_reset_callback(MemoryContext context,
                                      const MemoryContextCallback* callback) {
  MemoryContextCallback** link = &context->reset_cbs;
  while (*link != nullptr && *link != callback) link = &(*link)->next;
  if (*link != nullptr) *link = callback->next;
}

}  // namespace ist::pg
