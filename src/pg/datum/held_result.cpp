#include "pg/datum/held_result.h"

#include <cstring>

#include "pg/datum/datum.h"
#include "pg/server/context.h"

namespace ist::pg {

HeldResult::HeldResult(NullableDatum result, bool by_value) : plain_(result) {
  if (result.isnull || by_value) return;
  const char* value = DatumGetPointer(result.value);
  is_tree_ = VARATT_IS_EXTERNAL_EXPANDED(value) || VARATT_IS_EXTERNAL_INDIRECT(value) ||
             VARSIZE_ANY(value) > BLCKSZ;
  if (is_tree_) {
    tree_ = set_from_datum(result.value).owned();
  } else {
    flat_ = ist::Buffer<Byte>(VARSIZE_ANY(value));
    std::memcpy(flat_.data(), value, flat_.size());
  }
}

NullableDatum HeldResult::give() const {
  if (is_tree_) return {to_read_only_datum(tree_), false};
  if (flat_.size() == 0) return plain_;
  return {PointerGetDatum(std::memcpy(allocate(flat_.size()), flat_.data(), flat_.size())), false};
}

}  // namespace ist::pg
