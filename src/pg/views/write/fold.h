// When and how the parts of a group are replaced by their sum. These throw.
#pragma once

#include "pg/views/store/rows.h"

namespace ist::pg::views {

enum class Pace : std::uint8_t {
  kOrdinary,
  kBulkInsert,  // folds less, since a reader adds inserted ids much faster than it takes any away
  kBuild,       // the same, but always looks for the group's other parts
};

// Stores the change, and on average folds a bounded number of entries for each of its own.
void store_change(Store& store, const Definition& definition, std::string_view key, Change change,
                  Pace pace);

// Folds every group as far as it can.
void compact(Store& store, const Definition& definition);

}  // namespace ist::pg::views
