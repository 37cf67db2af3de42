#include "pg/datum/datum.h"

#include "pg/datum/expanded.h"
#include "pg/datum/lifetime.h"
#include "pg/server/context.h"
#include "pg/storage/cache.h"
#include "tree/stored_form.h"

namespace ist::pg {
namespace {

class ResultSet final : public ExpandedSet {
 public:
  explicit ResultSet(const Set& set) : set_(set.owned()) {}
  const Set& set() override { return set_; }

 private:
  OwnedSet set_;
};

Set set_from_bytes(StoredBytes stored) {
  if (stored.is_sliced()) {
    if (!is_key_list({&stored.first_byte, 1}))
      return Set::open(std::move(stored.slices), stored.size, stored.first_byte);
    stored.whole = stored.slices->whole();
  }
  const Bytes bytes = stored.whole->bytes();
  return is_key_list(bytes) ? read_key_list(bytes) : Set::open(std::move(stored.whole));
}

}  // namespace

Set detail::read_extended(const varlena* value, Access access, CallArgument argument) {
  if (ExpandedSet* expanded = ExpandedSet::from(PointerGetDatum(value))) return expanded->set();
  if (VARATT_IS_EXTERNAL_INDIRECT(value)) {
    const auto link = load<varatt_indirect>(reinterpret_cast<const Byte*>(VARDATA_EXTERNAL(value)));
    return read(PointerGetDatum(link.pointer), access, argument);
  }
  return set_from_bytes(read_cached(value, access, argument));
}

Datum to_datum(const Set& set, const char* type_name) {
  if (set.approximate_bytes() <= kLargestFlatResult &&
      set.root().state != Subtree::State::kLinked) {
    return to_flat_datum(set);
  }
  return to_read_write_datum(std::make_unique<ResultSet>(set), type_name);
}

Datum to_read_only_datum(const Set& set) {
  return EOHPGetRODatum(&make_in_context<ResultSet>(CurrentMemoryContext, set)->header());
}

Datum to_flat_datum(const Set& set, MemoryContext context) {
  const StoredForm form(set);
  varlena* value = allocate_varlena(form.size(), context);
  form.write(reinterpret_cast<Byte*>(VARDATA(value)));
  return PointerGetDatum(value);
}

}  // namespace ist::pg
