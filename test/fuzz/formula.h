#pragma once

#include "base/bytes.h"

namespace ist::fuzz {

// Reads the input as a formula, and checks its result against a second, naive reader.
bool formula(Bytes input);

}  // namespace ist::fuzz
