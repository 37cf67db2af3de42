// A view of a subtree. It keeps nothing alive; Set is the form that does.
#pragma once

#include <cstdint>

#include "base/assert.h"
#include "base/bytes.h"
#include "base/shared_bytes.h"

namespace ist {

inline std::uintptr_t address_of(Bytes bytes) {
  return reinterpret_cast<std::uintptr_t>(bytes.data());
}

// A subtree that is not empty is in one of three states, and open() in node.h reads them all.
//
//   state     owner                               position               size
//   kFlat     SharedBytes, or null if borrowed    address of its bytes   its stored bytes
//   kSliced   SliceSource                         offset in the source   its stored bytes
//   kLinked   LinkedNode                          unused                 an estimate of those
struct Subtree {
  enum class State : std::uint32_t { kEmpty, kFlat, kSliced, kLinked };

  const Shared* owner = nullptr;
  std::uintptr_t position = 0;
  std::uint32_t size = 0;
  State state = State::kEmpty;

  static Subtree flat(const Shared* owner, Bytes bytes) {
    return {owner, address_of(bytes), static_cast<std::uint32_t>(bytes.size()), State::kFlat};
  }

  friend bool operator==(const Subtree&, const Subtree&) = default;

  bool empty() const { return state == State::kEmpty; }
  // Only for a flat subtree.
  Bytes bytes() const {
    IST_ASSERT(state == State::kFlat);
    return {reinterpret_cast<const Byte*>(position), size};
  }
  // Null unless the subtree is sliced.
  const SliceSource* source() const {
    return state == State::kSliced ? static_cast<const SliceSource*>(owner) : nullptr;
  }
};

}  // namespace ist
