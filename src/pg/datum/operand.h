// Recognises a function's argument when it comes again. All of it runs under a guard.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "base/memory.h"
#include "pg/server/server.h"
#include "pg/storage/cache.h"
#include "tree/set.h"

namespace ist::pg {

// An address proves nothing, since the next row may bring other bytes to it. An operand is the same
// only if it is a tree that is held here, has equal bytes, or is the same stored value.
class Operand {
 public:
  Operand() = default;
  Operand(int16 type_length, bool by_value) : type_length_(type_length), by_value_(by_value) {}

  // A hash that takes O(1), and is the same for the same operand. Nothing for one that cannot be
  // recognised, such as an array that PL/pgSQL changes in place.
  std::optional<std::uint64_t> tag_of(const Datum& datum) const;

  // These two take a datum that has a tag.
  void hold(const Datum& datum);
  bool is(const Datum& datum) const;

  void release();
  std::size_t held_bytes() const { return bytes_.size() + tree_.approximate_bytes(); }

 private:
  const varlena* external(Datum datum) const;
  Bytes bytes_of(const Datum& datum) const;

  int16 type_length_ = 0;
  bool by_value_ = false;

  bool is_tree_ = false;
  OwnedSet tree_;
  ist::Buffer<Byte> bytes_;
  StoredEpoch epoch_;  // for a pointer to a stored value
};

}  // namespace ist::pg
