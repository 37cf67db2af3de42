// The ranges of a store's index that conditions on the keys leave to be read.
//
// A range is a list of bounds, ordered by key. A bound is `key op value`, `key op ANY (array)`,
// `key <@ set` or `key IS [NOT] NULL`. It may let more groups pass than its condition, which is
// tested anyway.
#pragma once

#include <span>

#include "pg/server/nodes.h"

namespace ist::pg::views {

// For the planner. There is at least one range, and several may overlap.
List* ranges_for(const List* conditions, const List* keys, Relation index);

Node* key_of_bound(Node* bound);

// Those of a range that say where a scan of the index starts and ends.
List* leading_bounds(const List* bounds, const List* keys, Relation index);

// How many of the first keys have a bound in each of those ranges.
int leading_keys(const List* conditions, const List* keys, Relation index);

// Whether a scan of these ranges gives the groups in the order of their keys.
bool keeps_order(const List* ranges, const List* keys);

// For the executor, in whose bounds each key is the Var of its column.
struct RangeState;
RangeState* prepare_range(const List* bounds, Relation index, PlanState* node);

// Computes the values, in the context's memory for one tuple.
std::span<ScanKeyData> scan_keys_of(RangeState& range, ExprContext* context);

}  // namespace ist::pg::views
