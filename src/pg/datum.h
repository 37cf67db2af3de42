// Between intset_ist datums and sets. All of it runs under a guard, and throws.
//
// A set that is read here may borrow the datum's bytes or read its TOAST slices later, so it is
// good until the SQL function returns. Keep owned() of it for longer. None of this uses fn_extra.
#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "format/loose.h"
#include "pg/server.h"
#include "tree/set.h"

namespace ist::pg {

enum class Access : std::uint8_t {
  kWhole,  // all the bytes are read at once
  kMerge,  // all are needed, but a large stored value may be read while it is being merged
  kProbe,  // a large stored value is read a slice at a time, as operations reach its parts
};

// The payload of a varlena that is neither external nor compressed.
inline Bytes payload_of(const varlena* value) {
  return {reinterpret_cast<const Byte*>(VARDATA_ANY(value)), VARSIZE_ANY_EXHDR(value)};
}

// The argument of a call that a datum came from. Without a function, nothing is cached.
struct Site {
  const FmgrInfo* function = nullptr;
  int argument = 0;
  friend bool operator==(const Site&, const Site&) = default;
};

namespace detail {

Set read_extended(const varlena* value, Access access, Site site);

inline Set read(Datum datum, Access access, Site site) {
  const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(datum));
  if (VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value)) {
    return read_extended(value, access, site);
  }
  const Bytes payload = payload_of(value);
  return format::is_loose(payload) ? format::read_loose(payload) : Set::borrow(payload);
}

}  // namespace detail

// An argument. A stored value that comes again in the same query is not read again.
inline Set set_arg(FunctionCallInfo fcinfo, int argument, Access access = Access::kWhole) {
  return detail::read(PG_GETARG_DATUM(argument), access, {fcinfo->flinfo, argument});
}

inline Set probe_arg(FunctionCallInfo fcinfo, int argument) {
  return set_arg(fcinfo, argument, Access::kProbe);
}

// Any datum of the type, with no cache.
inline Set set_from_datum(Datum datum, Access access = Access::kWhole) {
  return detail::read(datum, access, {});
}

// A result in the current memory context: flat if it is small, or else expanded and read-write.
Datum to_datum(const Set& set);

// A plain varlena in the stored format.
Datum to_flat_datum(const Set& set, MemoryContext context = CurrentMemoryContext);

}  // namespace ist::pg
