// The text and binary forms of intmap_ist.
#include "format/binary.h"
#include "format/text.h"

#include "pg/datum/last_result.h"
#include "pg/datum/varlena.h"
#include "pg/map/datum.h"
#include "pg/set/output.h"

namespace ist::pg {

IST_REUSING_FUNCTION(ist_map_in) {
  return to_flat_datum(format::read_map_text(PG_GETARG_CSTRING(0)));
}

IST_FUNCTION(ist_map_out) { return output_text(map_arg(fcinfo, 0)); }

IST_REUSING_FUNCTION(ist_map_from_text) {
  return to_flat_datum(format::read_map_text(text_arg(fcinfo, 0)));
}

IST_FUNCTION(ist_map_to_text) {
  return written_text(
      [&](format::Allocate out) { return format::write_text(map_arg(fcinfo, 0), out); });
}

IST_FUNCTION(ist_map_recv) { return to_flat_datum(format::read_binary_map(take_message(fcinfo))); }

IST_FUNCTION(ist_map_send) {
  return written_varlena(
      [&](format::Allocate out) { format::write_binary(map_arg(fcinfo, 0), out); });
}

IST_REUSING_FUNCTION(ist_map_from_bytea) {
  return to_datum(format::read_binary_map(bytea_arg(fcinfo, 0)));
}

}  // namespace ist::pg
