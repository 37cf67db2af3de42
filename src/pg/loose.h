// The loose form: an aggregate's state while it is tiny. It is a flat intset_ist that takes a key
// in place, and every reader of sets accepts it.
//
//   byte 0     kLooseTag, where the stored format has its version
//   byte 1     zero
//   bytes 2-3  the number of keys
//   then       8-byte keys, in any order and with repeats; then zeroed room for more
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/bytes.h"
#include "pg/server.h"
#include "tree/set.h"

namespace ist::pg {

inline constexpr Byte kLooseTag = 0xFF;
inline constexpr std::size_t kLooseHeaderBytes = 4;
inline constexpr std::size_t kMaxLooseKeys = UINT16_MAX;

inline bool is_loose(Bytes payload) { return !payload.empty() && payload[0] == kLooseTag; }

// Throws Error(kDamaged) unless the payload is a valid loose form.
Set read_loose(Bytes payload);

// A view on a loose value that may be changed in place.
class Loose {
 public:
  // An empty one, for up to kMaxLooseKeys keys.
  static Loose allocate(std::size_t capacity, MemoryContext context);

  // Whether the datum is loose, in memory, uncompressed, and has a 4-byte header.
  static bool holds(Datum datum) {
    const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(datum));
    return VARATT_IS_4B_U(value) && VARSIZE(value) >= VARHDRSZ + kLooseHeaderBytes &&
           static_cast<Byte>(*VARDATA(value)) == kLooseTag;
  }

  // holds(datum) is true.
  explicit Loose(Datum datum) : value_(reinterpret_cast<varlena*>(DatumGetPointer(datum))) {}

  Datum datum() const { return PointerGetDatum(value_); }
  std::size_t count() const { return load<std::uint16_t>(payload(), 1); }
  std::size_t capacity() const {
    return (VARSIZE(value_) - VARHDRSZ - kLooseHeaderBytes) / sizeof(Key);
  }

  // Adds a key, unless there is no room.
  bool try_add(Key key) {
    const std::size_t used = count();
    if (used >= std::min(capacity(), kMaxLooseKeys)) return false;
    store(payload() + kLooseHeaderBytes, used, key);
    store(payload(), 1, static_cast<std::uint16_t>(used + 1));
    return true;
  }

  // A copy with more room.
  Loose grown(std::size_t capacity, MemoryContext context) const;

 private:
  Byte* payload() const { return reinterpret_cast<Byte*>(VARDATA(value_)); }

  varlena* value_;
};

}  // namespace ist::pg
