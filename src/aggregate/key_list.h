// The key list: an unsorted form of intset_ist, to which ist_agg can append in place while a group
// is small. An aggregate's state is an ordinary value, which a parallel worker may send and a user
// may store, so every reader of stored sets accepts this form too.
//
//   byte 0     kKeyListTag, where the stored format has its version
//   byte 1     zero
//   bytes 2-3  the number of keys
//   then       8-byte keys, in any order and with repeats; then zeroed room for more
#pragma once

#include "tree/set.h"

namespace ist {

inline constexpr Byte kKeyListTag = 0xFF;
inline constexpr std::size_t kKeyListHeaderBytes = 4;
inline constexpr std::size_t kMaxListedKeys = UINT16_MAX;

inline bool is_key_list(Bytes payload) { return !payload.empty() && payload[0] == kKeyListTag; }

// Throws Error(kDamaged) unless the payload is a valid key list.
Set read_key_list(Bytes payload);

}  // namespace ist
