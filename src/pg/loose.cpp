#include "pg/loose.h"

#include <array>
#include <cstring>

#include "base/memory.h"
#include "pg/context.h"
#include "tree/builder.h"

namespace ist::pg {

Set read_loose(Bytes payload) {
  ByteReader reader(payload);
  const Byte* header = reader.take(kLooseHeaderBytes);
  expect_intact(header[1] == 0 && reader.left() % sizeof(Key) == 0,
                "an aggregate's state is malformed");
  const std::size_t count = load<std::uint16_t>(header, 1);
  const Byte* stored = reader.take(count * sizeof(Key));

  const ShortBuffer<Key, 256> keys(count);
  std::memcpy(keys.data(), stored, count * sizeof(Key));
  return build_from_keys(keys.first(count));
}

Loose Loose::allocate(std::size_t capacity, MemoryContext context) {
  const std::size_t bytes = kLooseHeaderBytes + capacity * sizeof(Key);
  const Loose loose(PointerGetDatum(allocate_varlena(bytes, context)));
  std::memset(loose.payload(), 0, bytes);
  loose.payload()[0] = kLooseTag;
  return loose;
}

Loose Loose::grown(std::size_t capacity, MemoryContext context) const {
  const Loose copy = allocate(std::max(capacity, this->capacity()), context);
  std::memcpy(copy.payload(), payload(), VARSIZE(value_) - VARHDRSZ);
  return copy;
}

}  // namespace ist::pg
