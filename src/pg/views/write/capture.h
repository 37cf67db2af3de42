// Following a table's writes: the functions that the triggers call.
#pragma once

#include "pg/views/store/seal.h"

namespace ist::pg::views {

// Seals tables, which the caller has locked against writers, and stores their rows.
void follow_tables(List* tables, const Generation& generation, const Definition& definition,
                   const char* search_path);

// Seals them, and marks the store as unfinished in place of storing their rows.
void follow_changes_only(List* tables, const Generation& generation, const Definition& definition,
                         const char* search_path);

// As follow_tables(), for the generation of another seal, unless its view has been replaced. With a
// stamp, it only renews the seals.
void follow_like(const Seal& model, List* tables, std::optional<int64> stamp = std::nullopt);

}  // namespace ist::pg::views
