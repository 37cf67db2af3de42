// The view scan, as the planner hands it to the executor.
//
// Its scan tuple has the keys, the aggregates that the query needs, and then the derived outputs.
// Its child is the query's own plan, which runs when the store cannot be trusted. For a plain
// query it has none, and a node above it has that plan.
#pragma once

#include "pg/server/nodes.h"

extern "C" {
#include <nodes/extensible.h>
}

namespace ist::pg::views {

// The lists in `custom_exprs`.
enum ScanExpressions : uint8 {
  kGates,       // conditions that read no key, and so are tested once
  kConditions,  // on the keys
  kRanges,      // see ranges.h
  // Outputs in which a key has dissolved, so that PostgreSQL cannot find it there.
  kDerivedOutputs,
  kLookups,  // see Offer::lookups; may be empty
};

// The lists in `custom_private`.
enum ScanFacts : uint8 {
  kRelations,  // OIDs, by ScanRelation
  kTables,     // the OIDs of those that the query reads
  kNumbers,    // by ScanNumber
  kTotals,     // three integers for each Total
};
enum ScanRelation : uint8 { kView, kStore, kSource };
enum ScanNumber : uint8 { kKeyCount, kTallyCount, kDirection, kRole };

enum class ScanRole : uint8 {
  kView,    // for a marked query
  kGroups,  // for a plain query with the same groups
  kShares,  // for one that rolls them up; see next_share()
};

inline constexpr char kViewScanName[] = "ist view scan";
extern const CustomScanMethods kViewScanMethods;

// ist.enable_view_scan
extern bool view_scan_enabled;

void install_view_planning();

// Must precede the first row of a view scan that has no child. Returns why it cannot read the
// store, or null.
const char* start_view_scan(PlanState* scan);

// The child has the same outputs as the node, but a slot of another kind.
TupleTableSlot* next_row_as_own(PlanState& node, PlanState* child);

}  // namespace ist::pg::views
