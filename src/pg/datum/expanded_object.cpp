#include "pg/datum/expanded_object.h"

#include <stdexcept>
#include <utility>

#include "pg/server/context.h"
#include "pg/server/guard.h"

namespace ist::pg {

const ExpandedObjectMethods ExpandedObject::kMethods{get_flat_size, flatten_into};

// PostgreSQL needs the header's context only behind a read-write pointer; see lifetime.cpp.
ExpandedObject::ExpandedObject() : ExpandedObjectHeader{} {
  EOH_init_header(this, &kMethods, nullptr);
}

Datum ExpandedObject::pointer_for_aggregate(MemoryContext copied_into) {
  // PostgreSQL 15 also copies any result that is not a chunk of the current context.
  void* pointer = allocate(EXPANDED_POINTER_SIZE);
  std::memcpy(pointer, eoh_ro_ptr, EXPANDED_POINTER_SIZE);
  copies_pointer_into_ = copied_into;
  return PointerGetDatum(pointer);
}

Size ExpandedObject::get_flat_size(ExpandedObjectHeader* header) {
  auto* object = static_cast<ExpandedObject*>(header);
  if (object->copies_pointer_into_ == CurrentMemoryContext) return EXPANDED_POINTER_SIZE;
  return guard([&] { return VARHDRSZ + object->flat_size(); });
}

void ExpandedObject::flatten_into(ExpandedObjectHeader* header, void* out, Size size) {
  auto* object = static_cast<ExpandedObject*>(header);
  if (std::exchange(object->copies_pointer_into_, nullptr) == CurrentMemoryContext) {
    std::memcpy(out, header->eoh_ro_ptr, EXPANDED_POINTER_SIZE);
    return;
  }
  guard([&] {
    if (VARHDRSZ + object->flat_size() != size) {
      throw std::logic_error("a value changed while it was stored");
    }
    SET_VARSIZE(out, size);
    object->write_flat(reinterpret_cast<Byte*>(VARDATA(out)));
  });
}

}  // namespace ist::pg
