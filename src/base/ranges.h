// Two ranges of keys as one.
#pragma once

#include <algorithm>

#include "base/key.h"

namespace ist {

constexpr Run hull(Run a, Run b) { return {std::min(a.first, b.first), std::max(a.last, b.last)}; }

// Its first is above its last if the two have no key in common.
constexpr Run overlap(Run a, Run b) {
  return {std::max(a.first, b.first), std::min(a.last, b.last)};
}

}  // namespace ist
