// How the values that one key has in several rows or maps become one.
#pragma once

#include <algorithm>
#include <cstdint>

#include "map/algebra.h"
#include "map/carries.h"

namespace ist {

enum class Fold : std::uint8_t { kSum, kLeast, kGreatest };

// Only a sum has carries.
inline Value fold_values(Fold fold, Value a, Value b, Run keys, Carries* carries) {
  if (fold == Fold::kSum) return add_values(a, b, keys, carries);
  return fold == Fold::kLeast ? std::min(a, b) : std::max(a, b);
}

inline Map fold_maps(Fold fold, const Map& a, const Map& b, Carries* carries = nullptr) {
  if (fold == Fold::kSum) return add(a, b, carries);
  return fold == Fold::kLeast ? least(a, b) : greatest(a, b);
}

}  // namespace ist
