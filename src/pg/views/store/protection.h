// Keeps statements off the stores.
//
// pg_read_all_data may read any table and any TOAST table, and PostgreSQL applies no row security
// to either of a store's. So both have an access method of their own, which is heap under another
// name. Opening one then loads the library, in time for a hook that refuses the statement.
#pragma once

#include "pg/server/nodes.h"

namespace ist::pg::views {

inline constexpr char kStoreAccessMethod[] = "ist_store";

void install_store_protection();

// Raises an error if the command would change a store's columns, name, owner or indexes. As for a
// system catalog, allow_system_table_mods lets it pass.
void check_leaves_stores_alone(Node* command);

}  // namespace ist::pg::views
