// The loose form: an aggregate's state while it is tiny. It is a flat intset_ist that takes a key
// in place, and every reader of sets accepts it.
//
//   byte 0     kLooseTag, where the stored format has its version
//   byte 1     zero
//   bytes 2-3  the number of keys
//   then       8-byte keys, in any order and with repeats; then zeroed room for more
#pragma once

#include "tree/set.h"

namespace ist::format {

inline constexpr Byte kLooseTag = 0xFF;
inline constexpr std::size_t kLooseHeaderBytes = 4;
inline constexpr std::size_t kMaxLooseKeys = UINT16_MAX;

inline bool is_loose(Bytes payload) { return !payload.empty() && payload[0] == kLooseTag; }

// Throws Error(kDamaged) unless the payload is a valid loose form.
Set read_loose(Bytes payload);

}  // namespace ist::format
