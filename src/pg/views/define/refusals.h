// What is checked before a view is maintained, besides the shape of its query.
#pragma once

#include "pg/views/define/definition.h"

namespace ist::pg::views {

// The store's index has two more columns.
inline constexpr int kMostKeys = INDEX_MAX_KEYS - 2;
// An update passes the old and the new value of each to one function.
inline constexpr int kMostColumns = 48;

// Why the rows of a table or partition cannot be followed, such as "a foreign table"; or null.
const char* why_unfit(Relation table);

// For all the view's readers.
bool row_security_applies(Oid view, Oid source);

// The rest raise 0A000.

// This runs none of the view's functions. The tables are its source and all partitions.
void check_maintainable(Oid view, const Definition& definition, List* tables);

// What shows only once the definition has been simplified, such as whether it is immutable.
void check_simplified(const Definition& definition);

// For one that has not. It lets SQL functions pass, whose bodies may prove to be immutable.
void check_may_be_immutable(const Definition& definition);

}  // namespace ist::pg::views
