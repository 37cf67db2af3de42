// The portable Roaring formats.
#include "format/roaring.h"

#include "format/foreign.h"
#include "pg/datum/last_result.h"
#include "pg/datum/varlena.h"

namespace ist::pg {
namespace {

using format::RoaringKeys;

RoaringKeys keys32_arg(FunctionCallInfo fcinfo) {
  return PG_GETARG_BOOL(1) ? RoaringKeys::kSigned32 : RoaringKeys::kUnsigned32;
}

Datum from_roaring(FunctionCallInfo fcinfo, RoaringKeys keys) {
  using format::ByteFormat;
  const Bytes bytes = bytea_arg(fcinfo, 0);
  const auto expected =
      keys == RoaringKeys::kSigned64 ? ByteFormat::kRoaring64 : ByteFormat::kRoaring32;
  return to_datum(
      format::read_with_hint(expected, bytes, [&] { return format::read_roaring(bytes, keys); }));
}

Datum to_roaring(FunctionCallInfo fcinfo, RoaringKeys keys) {
  return written_varlena(
      [&](format::Allocate out) { format::write_roaring(set_arg(fcinfo, 0), keys, out); });
}

}  // namespace

IST_REUSING_FUNCTION(ist_from_roaring) { return from_roaring(fcinfo, keys32_arg(fcinfo)); }
IST_FUNCTION(ist_to_roaring) { return to_roaring(fcinfo, keys32_arg(fcinfo)); }
IST_REUSING_FUNCTION(ist_from_roaring64) { return from_roaring(fcinfo, RoaringKeys::kSigned64); }
IST_FUNCTION(ist_to_roaring64) { return to_roaring(fcinfo, RoaringKeys::kSigned64); }

}  // namespace ist::pg
