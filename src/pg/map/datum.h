// Between intmap_ist datums and maps. A map is stored, read, cached and kept in memory as its tree,
// so all that pg/datum/datum.h says of sets holds for it.
#pragma once

#include "map/map.h"

#include "pg/datum/datum.h"

namespace ist::pg {

// A result's tree may not be built yet, and code for maps may first read it on any thread.
inline Map built_map(const Set& tree) {
  tree.root();
  return Map(tree);
}

inline Map map_arg(FunctionCallInfo fcinfo, int argument, Access access = Access::kWhole) {
  return built_map(set_arg(fcinfo, argument, access));
}

inline Map map_from_datum(Datum datum) { return built_map(set_from_datum(datum)); }

inline Datum to_datum(const Map& map) { return to_datum(map.tree(), "intmap_ist"); }
inline Datum to_flat_datum(const Map& map) { return to_flat_datum(map.tree()); }

}  // namespace ist::pg
