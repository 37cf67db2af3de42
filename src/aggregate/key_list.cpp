#include "aggregate/key_list.h"

#include <cstring>

#include "base/memory.h"
#include "tree/builder.h"

namespace ist {

Set read_key_list(Bytes payload) {
  ByteReader reader(payload);
  const Byte* header = reader.take(kKeyListHeaderBytes);
  expect_intact(header[1] == 0 && reader.left() % sizeof(Key) == 0,
                "an aggregate's state is malformed");
  const std::size_t count = load<std::uint16_t>(header, 1);
  const Byte* stored = reader.take(count * sizeof(Key));

  const ShortBuffer<Key, 256> keys(count);
  std::memcpy(keys.data(), stored, count * sizeof(Key));
  return build_from_keys(keys.first(count));
}

}  // namespace ist
