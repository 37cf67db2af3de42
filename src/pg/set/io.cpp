// The type's text and binary forms.
#include "format/binary.h"
#include "format/foreign.h"
#include "format/text.h"

#include "pg/datum/last_result.h"
#include "pg/datum/varlena.h"
#include "pg/set/output.h"

namespace ist::pg {
namespace {

Set read_binary(Bytes bytes) {
  return format::read_with_hint(format::ByteFormat::kBinary, bytes,
                                [&] { return format::read_binary(bytes); });
}

}  // namespace

// Input functions return the stored form, since their result mostly goes into a table or a plan.
IST_REUSING_FUNCTION(ist_in) { return to_flat_datum(format::read_text(PG_GETARG_CSTRING(0))); }

IST_FUNCTION(ist_out) { return output_text(set_arg(fcinfo, 0)); }

// The casts from and to text. PostgreSQL's automatic ones go through a C string, which is one more
// copy of the whole text, and one that cannot be cancelled.
IST_REUSING_FUNCTION(ist_from_text) {
  return to_flat_datum(format::read_text(text_arg(fcinfo, 0)));
}

IST_FUNCTION(ist_to_text) {
  return written_text(
      [&](format::Allocate out) { return format::write_text(set_arg(fcinfo, 0), out); });
}

IST_FUNCTION(ist_recv) { return to_flat_datum(read_binary(take_message(fcinfo))); }

IST_FUNCTION(ist_send) {
  return written_varlena(
      [&](format::Allocate out) { format::write_binary(set_arg(fcinfo, 0), out); });
}

IST_REUSING_FUNCTION(ist_from_bytea) { return to_datum(read_binary(bytea_arg(fcinfo, 0))); }

IST_FUNCTION(ist_format) {
  return written_varlena(
      [&](format::Allocate out) { format::write_folded_text(set_arg(fcinfo, 0), out); });
}

}  // namespace ist::pg
