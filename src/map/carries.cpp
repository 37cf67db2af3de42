#include "map/carries.h"

#include <string>

namespace ist {

void Carries::note(MapEntry carry) {
  const std::lock_guard lock(mutex_);
  noted_.push_back(carry);
}

void throw_value_out_of_range(Key key) {
  throw Error(ErrorKind::kOutOfRange,
              "the value of key " + std::to_string(key) + " is out of range for bigint");
}

void overflow(MapEntry carry, Carries* carries) {
  if (carries == nullptr) throw_value_out_of_range(carry.first);
  carries->note(carry);
}

}  // namespace ist
