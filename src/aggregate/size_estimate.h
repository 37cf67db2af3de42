// How large a set would be, without sorting its keys.
#pragma once

#include <cstddef>
#include <span>

#include "base/key.h"

namespace ist {

// Roughly the stored bytes of the set of these keys, which may repeat and come in any order. It is
// meant for sparse keys, and gives too little for dense ones. One pass, which polls for a cancel.
std::size_t estimate_stored_bytes(std::span<const Key> keys);

}  // namespace ist
