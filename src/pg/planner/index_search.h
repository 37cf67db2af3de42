// Has PostgreSQL search a table's indexes once more, for one of the extension's kinds of scan. It
// then does all the usual work: other conditions, sort orders, joins, partial and covering indexes.
// The search runs on marked copies of the indexes, by which index_conditions() knows its purpose.
#pragma once

#include <cstdint>
#include <optional>

#include "pg/server/nodes.h"

namespace ist::pg {

enum class IndexPurpose : std::uint8_t { kSetScan, kBitmap };

// Nothing for an index in PostgreSQL's own search.
std::optional<IndexPurpose> purpose_of(const IndexOptInfo& index);

// What an index access method estimates for one scan.
struct IndexCosts {
  Cost startup = 0;
  Cost total = 0;
  Selectivity selectivity = 0;
  double correlation = 0;
  double pages = 0;
};

using CostEstimator = IndexCosts (*)(PlannerInfo* root, IndexPath* path, double loops);

// The estimate of the index's own access method, for a path on a copy.
IndexCosts builtin_costs(PlannerInfo* root, IndexPath* path, double loops);

struct FoundPaths {
  List* complete;
  List* partial;  // for parallel workers
};

// The paths are not added to the table's.
FoundPaths search_indexes(PlannerInfo* root, RelOptInfo* table, List* indexes, IndexPurpose purpose,
                          CostEstimator estimator);

// Whether a column before this one has no condition that names its values. A search on this column
// then reads all entries that the earlier ones allow.
bool follows_open_column(const IndexPath& path, int column);

// The most members that are worth a search each, where the alternative reads a share of the index.
std::uint64_t most_searched_members(const IndexOptInfo& index, double share);

}  // namespace ist::pg
