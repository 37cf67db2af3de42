// The paper's batched operations, on arrays of keys.
#include <cstring>
#include <span>

#include "batch/batch.h"
#include "pg/datum/datum.h"
#include "pg/datum/last_result.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/array.h>
}

namespace ist::pg {
namespace {

struct ArrayArg {
  ArrayArg(FunctionCallInfo fcinfo, int argument) {
    call([&] {
      array = PG_GETARG_ARRAYTYPE_P(argument);
      length = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
      has_nulls = array_contains_nulls(array);
    });
  }

  // The elements of a bigint[] that are not NULL, which lie side by side.
  std::span<const Key> keys() const {
    return {reinterpret_cast<const Key*>(ARR_DATA_PTR(array)),
            (ARR_SIZE(array) - ARR_DATA_OFFSET(array)) / sizeof(Key)};
  }

  bool* flags() const { return reinterpret_cast<bool*>(ARR_DATA_PTR(array)); }

  ArrayType* array = nullptr;
  int length = 0;
  bool has_nulls = false;
};

}  // namespace

// The result has the dimensions and the NULLs of the keys, so it starts as a copy of their header.
IST_FUNCTION(ist_contains_each) {
  const ArrayArg batch(fcinfo, 1);
  const std::span<const Key> keys = batch.keys();
  const std::size_t header_bytes = ARR_DATA_OFFSET(batch.array);
  auto* found = static_cast<ArrayType*>(allocate(header_bytes + keys.size()));
  std::memcpy(found, batch.array, header_bytes);
  SET_VARSIZE(found, header_bytes + keys.size());
  found->elemtype = BOOLOID;
  contains_each(probe_arg(fcinfo, 0), keys, reinterpret_cast<bool*>(ARR_DATA_PTR(found)));
  return PointerGetDatum(found);
}

IST_REUSING_FUNCTION(ist_apply) {
  const ArrayArg batch(fcinfo, 1);
  const ArrayArg present(fcinfo, 2);
  if (batch.length != present.length) {
    throw Error(ErrorKind::kBadArgument, "keys and present must have the same length, but have " +
                                             std::to_string(batch.length) + " and " +
                                             std::to_string(present.length) + " elements");
  }
  if (batch.has_nulls || present.has_nulls) {
    throw Error(ErrorKind::kNullMember, "keys and present must not contain nulls");
  }
  return to_datum(apply_mixed(set_arg(fcinfo, 0), batch.keys(), present.flags()));
}

}  // namespace ist::pg
