// A C++ object that PostgreSQL sees as an expanded datum. It serves any type: a subclass says how
// the value is flattened.
#pragma once

#include <cstddef>
#include <cstring>

#include "base/bytes.h"
#include "pg/server/server.h"

extern "C" {
#include <utils/expandeddatum.h>
}

namespace ist::pg {

class ExpandedObject : private ExpandedObjectHeader {
 public:
  ExpandedObject(const ExpandedObject&) = delete;
  ExpandedObject& operator=(const ExpandedObject&) = delete;
  virtual ~ExpandedObject() = default;

  // The object behind a datum of one of the extension's types, or null if the datum is flat.
  static ExpandedObject* from(Datum datum) {
    const char* pointer = DatumGetPointer(datum);
    if (!VARATT_IS_EXTERNAL_EXPANDED(pointer)) return nullptr;
    varatt_expanded link;
    std::memcpy(&link, VARDATA_EXTERNAL(pointer), sizeof(link));
    return static_cast<ExpandedObject*>(link.eohptr);
  }

  // Whether a varlena of any type is such an object.
  static bool is_ours(Datum datum) {
    return VARATT_IS_EXTERNAL_EXPANDED(DatumGetPointer(datum)) &&
           DatumGetEOHP(datum)->eoh_methods == &kMethods;
  }

  ExpandedObjectHeader& header() { return *this; }

  // For an object that lives as long as an aggregate's state: a read-only pointer to it, for the
  // aggregate's step or final function to return.
  //
  // The executor copies each new state, and each result of a window aggregate, with datumCopy(),
  // which would flatten the whole value. So the next copy into the context `copied_into`, if one is
  // given, gets the pointer itself as its "flat" bytes. This is not documented to work: it assumes
  // that the executor makes that copy next, does not look inside it, and frees it with pfree().
  Datum pointer_for_aggregate(MemoryContext copied_into);

 protected:
  ExpandedObject();

  // The flat value, without its varlena header. write_flat() always follows a flat_size().
  virtual std::size_t flat_size() = 0;
  virtual void write_flat(Byte* out) = 0;

 private:
  static Size get_flat_size(ExpandedObjectHeader* header);
  static void flatten_into(ExpandedObjectHeader* header, void* out, Size size);

  static const ExpandedObjectMethods kMethods;

  MemoryContext copies_pointer_into_ = nullptr;
};

}  // namespace ist::pg
