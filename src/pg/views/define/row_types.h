// The composite types of a definition. ALTER TYPE changes what an expression on one means, as for
// `p IS NOT NULL`, and takes no lock on any table.
#pragma once

#include "pg/views/define/definition.h"

namespace ist::pg::views {

struct RowTypes {
  List* relations;  // the OIDs of their entries in pg_class
  uint32 hash;      // of their attributes
};

// The definition has not been simplified.
RowTypes row_types_of(const Definition& definition);

}  // namespace ist::pg::views
