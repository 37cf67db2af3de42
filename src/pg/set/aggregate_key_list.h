// The state of ist_agg while a group is small: a flat datum in the form of aggregate/key_list.h.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "aggregate/key_list.h"
#include "base/bytes.h"
#include "pg/server/context.h"

namespace ist::pg {

// A view through which the datum is changed in place.
class KeyListState {
 public:
  // An empty list in the current memory context, for up to kMaxListedKeys keys.
  static KeyListState allocate(std::size_t capacity) {
    const std::size_t bytes = kKeyListHeaderBytes + capacity * sizeof(Key);
    const KeyListState list(PointerGetDatum(allocate_varlena(bytes)));
    std::memset(list.payload(), 0, bytes);
    list.payload()[0] = kKeyListTag;
    return list;
  }

  // Whether the datum is a key list in memory, uncompressed and with a 4-byte header.
  static bool matches(Datum datum) {
    const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(datum));
    return VARATT_IS_4B_U(value) && VARSIZE(value) >= VARHDRSZ + kKeyListHeaderBytes &&
           static_cast<Byte>(*VARDATA(value)) == kKeyListTag;
  }

  // matches(datum) is true.
  explicit KeyListState(Datum datum) : value_(reinterpret_cast<varlena*>(DatumGetPointer(datum))) {}

  Datum datum() const { return PointerGetDatum(value_); }
  std::size_t count() const { return load<std::uint16_t>(payload(), 1); }
  std::size_t capacity() const {
    return (VARSIZE(value_) - VARHDRSZ - kKeyListHeaderBytes) / sizeof(Key);
  }

  // Adds a key, unless there is no room.
  bool try_add(Key key) {
    const std::size_t used = count();
    if (used >= std::min(capacity(), kMaxListedKeys)) return false;
    store(payload() + kKeyListHeaderBytes, used, key);
    store(payload(), 1, static_cast<std::uint16_t>(used + 1));
    return true;
  }

  // A copy with more room, in the current memory context.
  KeyListState grown(std::size_t capacity) const {
    const KeyListState copy = allocate(std::max(capacity, this->capacity()));
    std::memcpy(copy.payload(), payload(), VARSIZE(value_) - VARHDRSZ);
    return copy;
  }

 private:
  Byte* payload() const { return reinterpret_cast<Byte*>(VARDATA(value_)); }

  varlena* value_;
};

}  // namespace ist::pg
