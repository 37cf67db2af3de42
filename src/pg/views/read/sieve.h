// Finds the few groups that pass a test of their keys, in the order of the store's pages. That
// takes a fraction of the time that following the index to each part does.
#pragma once

#include <optional>
#include <span>

#include "pg/views/store/key_order.h"

namespace ist::pg::views {

struct Sieve {
  Relation store;
  Relation index;
  Snapshot snapshot;
  std::span<const int64> stamps;  // of the parts that count, ascending
  Keys tested;                    // where `accepts` expects the keys
  FunctionRef<bool()> accepts;    // is never called for a key whose rows are all gone
};

// The keys of all groups that pass, and of a few others, ascending and each once. They are in the
// current memory context. Nothing if they are too many to be worth a search of the index each.
std::optional<std::span<Keys>> sift(const Sieve& sieve);

}  // namespace ist::pg::views
