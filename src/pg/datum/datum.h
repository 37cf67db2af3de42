// Between intset_ist datums and sets. All of it runs under a guard, and throws.
//
// A set that is read here may borrow the datum's bytes or read its TOAST slices later, so it is
// good until the SQL function returns. Keep owned() of it for longer. None of this uses fn_extra.
#pragma once

#include "aggregate/key_list.h"
#include "base/bytes.h"
#include "pg/server/server.h"
#include "pg/storage/access.h"
#include "tree/set.h"

namespace ist::pg {

namespace detail {

Set read_extended(const varlena* value, Access access, CallArgument argument);

inline Set read(Datum datum, Access access, CallArgument argument) {
  const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(datum));
  if (VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value)) {
    return read_extended(value, access, argument);
  }
  const Bytes payload = payload_of(value);
  return is_key_list(payload) ? read_key_list(payload) : Set::borrow(payload);
}

}  // namespace detail

// The set in an argument. A stored value that comes again in the same query is not read again.
inline Set set_arg(FunctionCallInfo fcinfo, int argument, Access access = Access::kWhole) {
  return detail::read(PG_GETARG_DATUM(argument), access, {fcinfo->flinfo, argument});
}

inline Set probe_arg(FunctionCallInfo fcinfo, int argument) {
  return set_arg(fcinfo, argument, Access::kProbe);
}

// The set in any datum of the type, read without the cache.
inline Set set_from_datum(Datum datum, Access access = Access::kWhole) {
  return detail::read(datum, access, {});
}

// Up to this size, which a full leaf fits in, copying a result costs less than making it an object.
inline constexpr std::size_t kLargestFlatResult = 8000;

// A result in the current memory context: flat if it is small, or else expanded and read-write.
Datum to_datum(const Set& set, const char* type_name = "intset_ist");

// An expanded result of any size, in O(1) unless the set is borrowed. Nobody can take it over.
Datum to_read_only_datum(const Set& set);

// A plain varlena in the stored format.
Datum to_flat_datum(const Set& set, MemoryContext context = CurrentMemoryContext);

}  // namespace ist::pg
