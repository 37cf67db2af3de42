// Compares a store with what PostgreSQL computes from the table.
#pragma once

#include "pg/views/store/loaded_view.h"

namespace ist::pg::views {

// In the active snapshot, and before HAVING. Raises 55000 if that snapshot cannot use the store.
bool store_equals_definition(const LoadedView& view);

}  // namespace ist::pg::views
