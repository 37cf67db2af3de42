// When and how the parts of a group are replaced by their sum. These throw.
#pragma once

#include "pg/views/store.h"
#include "tally/tally.h"

namespace ist::pg::views {

struct Change {
  int64 rows = 0;
  int64 pending = 0;
  Vector<Tally> tallies;
};

enum class Pace : std::uint8_t {
  kOrdinary,
  kBulkInsert,  // folds less, since a reader adds inserted ids much faster than it takes any away
  kBuild,       // the same, but always looks for the group's other parts
};

// Stores the change, and on average folds a fixed number of entries for each of its own.
void store_change(Store& store, std::string_view group, Change change, Pace pace);

// Folds every group as far as it can.
void compact(Store& store);

}  // namespace ist::pg::views
